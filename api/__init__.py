"""The HTTP service. It computes nothing itself."""
