"""Life from a three-dimensional simulation of a design."""
