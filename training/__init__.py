"""Trains the networks that ship in `image_tools`. It needs PyTorch, and is not part of the wheel."""
