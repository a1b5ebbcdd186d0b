"""VaR and ES from past values and from simulated paths, for any family."""

from cvol._core.dispatch import prefer_vector_build

prefer_vector_build(__path__)
