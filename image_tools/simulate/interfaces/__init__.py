"""Widely varied sections through solder joints' interfaces, on which the layer network is trained.

A `Recipe` says what a section holds, and chance decides the rest. The ranges are chosen, not measured.
"""

from image_tools.simulate.interfaces.recipe import Recipe
from image_tools.simulate.interfaces.section import InterfaceSection, interface_section

__all__ = ["InterfaceSection", "Recipe", "interface_section"]
