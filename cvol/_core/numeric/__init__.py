"""Memory, vector arithmetic, random numbers and lag polynomials, for every other kernel."""

from cvol._core.dispatch import prefer_vector_build

prefer_vector_build(__path__)
