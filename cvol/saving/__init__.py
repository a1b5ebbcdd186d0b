"""Saving and loading, as versioned JSON."""

from cvol.saving._pickles import find_part as __getattr__  # noqa: F401
