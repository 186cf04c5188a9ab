"""Two-dimensional digital image correlation, and the shear of a solder joint from it."""

from image_tools.dic.correlate import Field, Options, Reference
from image_tools.dic.joint import JointShear, joint_shear
from image_tools.dic.strain import strain_field

__all__ = ["Field", "JointShear", "Options", "Reference", "joint_shear", "strain_field"]
