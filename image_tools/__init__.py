"""Pixels to a measurement with its standard error. Nothing here knows about life or damage."""
