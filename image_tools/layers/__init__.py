"""The thickness of a layer between solder and pad."""

from image_tools.layers.from_mask import layer_from_mask
from image_tools.layers.interface import measure_layer, measure_layers
from image_tools.layers.thickness import Layer

__all__ = ["Layer", "layer_from_mask", "measure_layer", "measure_layers"]
