"""Arguments, samples, text tables, limits and workers. Nothing here knows of a model."""
