"""A segmenter trained on a few masks or scribbles, for images that the built-in rules do not fit."""
