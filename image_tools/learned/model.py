"""A trained segmenter as plain numbers. Its file is JSON, and needs only numpy to run."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from scipy.special import expit

from image_tools.basics import ImageError, Pixels
from image_tools.learned.features import LAYER_FEATURES, PHASE_FEATURES

FORMAT_VERSION = 1  # the newest format of model file that this release reads
MAX_FILE_BYTES = 20_000_000  # far above any trained model, so that a wrong file is refused before it is read

Target = Literal["phase", "imc"]


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Dense(_Stored):
    """A fully connected layer, which computes `values @ weights + bias`."""

    weights: list[list[float]] = Field(min_length=1)
    bias: list[float] = Field(min_length=1)

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if any(len(row) != len(self.bias) for row in self.weights):
            raise ValueError("weights and bias do not match")
        return self

    def __call__(self, values: Pixels) -> Pixels:
        return np.asarray(values @ np.array(self.weights, dtype=np.float32) + np.array(self.bias, dtype=np.float32))


class Network(_Stored):
    """Dense layers with ReLU between them and a logistic at the end. One layer is a logistic regression."""

    layers: list[Dense] = Field(min_length=1)

    def probability(self, features: Pixels) -> Pixels:
        """The probability that each pixel is the phase, from its features along the last axis."""
        values = features.reshape(-1, features.shape[-1])
        for layer in self.layers[:-1]:
            values = np.maximum(layer(values), 0)
        return np.asarray(expit(self.layers[-1](values)).reshape(features.shape[:-1]))


class Patches(_Stored):
    """How DINOv2 features enter: projected to the layer's log-odds, or to extra features of particles."""

    backbone: str
    fingerprint: str
    projection: Dense


class Segmenter(_Stored):
    """A trained pixel classifier for a layer or for particles, as it is saved.

    `bright`, `binning` and `um_per_px` describe the training images. `relative_error` is the cross-validated relative
    standard error of its sizes.
    """

    format: Literal["solder-phm segmenter"] = "solder-phm segmenter"
    format_version: Literal[1] = 1
    target: Target
    from_scribbles: bool
    bright: bool
    binning: int = Field(ge=1)
    um_per_px: float | None = Field(gt=0)
    relative_error: float = Field(ge=0)
    networks: list[Network] = Field(min_length=1)
    patches: Patches | None

    @model_validator(mode="after")
    def _connected(self) -> Self:
        extra = len(self.patches.projection.bias) if self.patches else 0
        if self.target == "imc" and extra > 1:
            raise ValueError("a layer's patch projection has one output")
        for network in self.networks:
            outputs = [LAYER_FEATURES if self.target == "imc" else PHASE_FEATURES + extra]
            outputs += [len(layer.bias) for layer in network.layers]
            if outputs != [*(len(layer.weights) for layer in network.layers), 1]:
                raise ValueError("the layers of a network do not fit together")
        return self


def load_segmenter(path: Path) -> Segmenter:
    """The segmenter in a file from `phm train`. A missing, damaged or newer file raises `ImageError`."""
    try:
        found = path.stat()
        if found.st_size > MAX_FILE_BYTES:
            raise ImageError("invalid_model", "too large to be a model from `phm train`")
        return _parsed(path.absolute(), found.st_mtime_ns)
    except FileNotFoundError:
        raise ImageError("file_not_found", "no such file") from None
    except OSError as error:
        raise ImageError("invalid_model", error.strerror or str(error)) from None


@lru_cache(maxsize=2)
def _parsed(path: Path, _modified: int) -> Segmenter:
    try:
        content = json.loads(path.read_bytes())
        version = content["format_version"]
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ImageError("newer_format", f"model format {version} is newer than this release reads; upgrade")
        return Segmenter.model_validate(content)
    except (ValueError, LookupError, TypeError, RecursionError, ValidationError):
        raise ImageError("invalid_model", "not a model from `phm train`, or a damaged one") from None
