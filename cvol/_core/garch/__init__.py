"""The ARCH family's filter, likelihood, search, paths and updates."""

from cvol._core.dispatch import prefer_vector_build

prefer_vector_build(__path__)
