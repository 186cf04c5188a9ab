"""DINOv2 patch features, through the optional `vision` extra."""

import hashlib
import importlib
import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from image_tools.basics import ImageError, Pixels
from image_tools.learned.features import resized

DEFAULT_BACKBONE = "facebook/dinov2-small"  # the smallest DINOv2, and so the quickest on a CPU
FOLDER_VARIABLE = "PHM_DINOV2"  # the environment variable that names a local folder of weights, for use offline
PATCH_PX = 14  # the side of a patch, which the network's architecture fixes
PATCHES = 37 * 37  # the 518-pixel square on which the model was last trained
DEPTHS = (0.5, 0.75, 1.0)  # the middle blocks keep the texture that the last one has abstracted away
IMAGENET_MEAN = (0.485, 0.456, 0.406)  # of red, green and blue; the network was trained on images normalised by these
IMAGENET_SD = (0.229, 0.224, 0.225)  # the standard deviations of the same normalisation


class Backbone:
    """A loaded network. `fingerprint` tells one set of weights from another."""

    def __init__(self, source: str) -> None:
        try:
            self._torch: Any = importlib.import_module("torch")
            transformers: Any = importlib.import_module("transformers")
        except ImportError:
            message = "DINOv2 features need the vision extra; in the project's folder: pip install '.[vision]'"
            raise ImageError("missing_extra", message) from None
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        # Only the default is ever downloaded, so a model file from elsewhere cannot choose what to fetch.
        if source != DEFAULT_BACKBONE and not Path(source).is_dir():
            message = f"{source}: no such folder of DINOv2 weights; set {FOLDER_VARIABLE} to where they are"
            raise ImageError("missing_backbone", message)
        load = transformers.Dinov2Model.from_pretrained
        try:
            try:
                self._model = load(source, use_safetensors=True, local_files_only=True).eval()
            except OSError:
                self._model = load(source, use_safetensors=True).eval()
        except Exception as error:  # the hub's, the network's and the file format's errors share no base
            message = f"{source} could not be loaded ({error}); set {FOLDER_VARIABLE} to a folder that holds it"
            raise ImageError("missing_backbone", " ".join(message.split())) from error
        self.fingerprint = hashlib.sha256(self._model.layernorm.weight.detach().numpy().tobytes()).hexdigest()[:16]

    def patch_features(self, pixels: Pixels) -> Pixels:
        """A coarse grid of feature vectors that spans the image."""
        zoom = np.sqrt(PATCHES / pixels.size)
        rows, columns = (max(1, round(size * zoom)) for size in pixels.shape)
        grey = resized(pixels, (rows * PATCH_PX, columns * PATCH_PX))
        low, high = np.percentile(grey, (0.5, 99.5))
        grey = np.clip((grey - low) / max(high - low, 1e-20), 0, 1)
        colour = np.stack([(grey - mean) / sd for mean, sd in zip(IMAGENET_MEAN, IMAGENET_SD, strict=True)])
        with self._torch.inference_mode():
            batch = self._torch.from_numpy(colour[None].astype(np.float32))
            states = self._model(pixel_values=batch, output_hidden_states=True).hidden_states
            tokens = [self._model.layernorm(states[round(depth * (len(states) - 1))])[0, 1:] for depth in DEPTHS]
            return np.asarray(self._torch.cat(tokens, dim=1).numpy().reshape(rows, columns, -1))


def load_backbone(source: str) -> Backbone:
    """The network at `source`, unless the environment names a local folder."""
    return _loaded(os.environ.get(FOLDER_VARIABLE) or source)


_loaded = cache(Backbone)
