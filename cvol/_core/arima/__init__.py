"""The exact Gaussian likelihood of a regression with ARMA errors, its maximum, and HAR's loops."""

from cvol._core.dispatch import prefer_vector_build

prefer_vector_build(__path__)
