"""Simulated backscatter images of solder sections, with exact truth."""

from image_tools.simulate.imaging import Imaging, Section, with_data_bar
from image_tools.simulate.sections import layer_section, particle_section

__all__ = ["Imaging", "Section", "layer_section", "particle_section", "with_data_bar"]
