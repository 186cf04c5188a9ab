"""Life data: distributions, their fits to censored tests, bounds, and acceleration."""
