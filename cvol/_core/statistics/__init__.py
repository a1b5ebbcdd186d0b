"""The loops of statistical tests, and of the checks on a sample."""

from cvol._core.dispatch import prefer_vector_build

prefer_vector_build(__path__)
