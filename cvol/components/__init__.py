"""The means, variances and distributions of which models are made."""
