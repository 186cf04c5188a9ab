"""Life from life tests."""
