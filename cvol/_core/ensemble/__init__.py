"""The combination of several variance models, and the distribution of its residuals."""

from cvol._core.dispatch import prefer_vector_build

prefer_vector_build(__path__)
