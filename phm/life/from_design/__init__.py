"""Life from a design, and a life carried to another cycle or build."""
