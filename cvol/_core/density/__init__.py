"""Distributions of the standardized shock."""

from cvol._core.dispatch import prefer_vector_build

prefer_vector_build(__path__)
