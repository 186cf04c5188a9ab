"""Fits of the growth and life laws to test data."""
