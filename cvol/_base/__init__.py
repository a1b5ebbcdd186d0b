"""The contracts of a model family, and every job that is the same for all families."""
