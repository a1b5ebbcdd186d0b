"""The recommended model: a combination of variances, with a distribution from its residuals."""
