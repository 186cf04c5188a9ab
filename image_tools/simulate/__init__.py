"""Simulated backscatter images of solder sections and photographs of speckled balls, with exact truth."""

from image_tools.simulate.balls import BallSection, ball_section
from image_tools.simulate.imaging import Imaging, Section, with_data_bar
from image_tools.simulate.sections import layer_section, particle_section
from image_tools.simulate.speckle import Ball, Load, SpeckledBall

__all__ = [
    "Ball",
    "BallSection",
    "Imaging",
    "Load",
    "Section",
    "SpeckledBall",
    "ball_section",
    "layer_section",
    "particle_section",
    "with_data_bar",
]
