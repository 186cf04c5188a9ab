"""A segmenter trained on a few masks or scribbles, for images that the automatic measurement misreads."""
