"""Microscope files: their pixels, their scale and their data bar."""

from image_tools.files.decode import IMAGE_SUFFIXES
from image_tools.files.micrograph import Micrograph, read_micrograph

__all__ = ["IMAGE_SUFFIXES", "Micrograph", "read_micrograph"]
