"""The ARCH family: a mean, a variance that is known a period ahead, and a distribution."""
