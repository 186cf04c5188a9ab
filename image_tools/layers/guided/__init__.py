"""The thickness of any layer that an analyst can see, from a few lines drawn across it."""

from image_tools.layers.guided.corrected import corrected_layer
from image_tools.layers.guided.lesson import Lesson
from image_tools.layers.guided.measure import GuidedLayers, measure_as_taught, measure_with_calipers

__all__ = ["GuidedLayers", "Lesson", "corrected_layer", "measure_as_taught", "measure_with_calipers"]
