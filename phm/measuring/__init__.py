"""Measuring image files, one at a time or in batches."""
