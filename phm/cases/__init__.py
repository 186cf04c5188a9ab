"""A case and its result."""
