"""A ball grid array as a three-dimensional finite-element model. Lengths are in mm, and stresses in MPa."""
