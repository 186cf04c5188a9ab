"""Training a segmenter with scikit-learn, and finding its error on what it has not seen."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from image_tools.basics import MAD_TO_SD, ImageError, Pixels
from image_tools.learned.apply import layer_in, levelled_view, particles_in
from image_tools.learned.examples import Example
from image_tools.learned.model import Dense, Network, Patches, Segmenter, Target

# Thresholds here are judgements, unless a comment gives their origin.
HIDDEN_UNITS = 48  # few, since the network learns from only a few images
TRAINING_STEPS = 4000  # batches of 200, however large the sample
PIXEL_C = 0.03  # the inverse penalty of the logistic regression on pixel features; small, as the images are few
PATCH_C = 0.003  # the same for patch features; smaller still, as there are many more of them
PATCH_COMPONENTS = 12  # the principal components kept for particles, so that they do not swamp the pixel features
SD_FLOOR = 0.01  # features are of order 1; one that barely varies in training must not be magnified
MAX_FOLDS = 8  # of cross-validation, each of which trains a whole model
# Where no second specimen can test a model, its sizes are taken to be no better than this.
UNTESTED_ERROR = 0.1


@dataclass(frozen=True)
class Recipe:
    """The settings with which a segmenter is trained.

    `backbone` is the DINOv2 source and its fingerprint, if patch features are used.
    """

    target: Target
    binning: int
    um_per_px: float | None
    from_scribbles: bool
    backbone: tuple[str, str] | None
    bright: bool = True


@dataclass(frozen=True)
class HeldOut:
    """One image's result under a model that had not seen it. `size_error` needs a whole mask."""

    pixel_error: float
    size_error: float | None


def fit(examples: Sequence[Example], recipe: Recipe) -> Segmenter:
    """A segmenter trained on all the examples. Its `relative_error` is zero until cross-validation sets it."""
    patches = _fit_patches(examples, recipe)
    samples = [sample for example in examples for sample in example.samples]
    values = np.vstack([_inputs(example, patches, recipe.target) for example in examples])
    marked = np.concatenate([sample.marked for sample in samples])
    weight = np.concatenate([sample.weight for sample in samples])
    epochs = int(np.clip(TRAINING_STEPS * 200 / len(values), 5, 100))
    learners = [MLPClassifier((HIDDEN_UNITS,), alpha=0.1, learning_rate_init=3e-3, max_iter=epochs, random_state=0)]
    if recipe.target == "imc":  # the linear one is the steadier on a specimen unlike any it has seen
        learners.append(LogisticRegression(C=PIXEL_C, max_iter=300))
    return Segmenter(
        target=recipe.target,
        from_scribbles=recipe.from_scribbles,
        bright=recipe.bright,
        binning=recipe.binning,
        um_per_px=recipe.um_per_px,
        relative_error=0.0,
        networks=[_network(learner, values, marked, weight) for learner in learners],
        patches=patches,
    )


def folds(groups: Sequence[str]) -> list[list[int]]:
    """For each fold of cross-validation, the indices of the images held out. A group's images stay together."""
    names = list(dict.fromkeys(groups))
    count = min(len(names), MAX_FOLDS)
    return [[i for i, group in enumerate(groups) if names.index(group) % count == fold] for fold in range(count)]


def hold_out(examples: Sequence[Example], held: Sequence[int], recipe: Recipe) -> list[HeldOut]:
    """The error on each `held` example, of a model that was trained without them."""
    model = fit([example for index, example in enumerate(examples) if index not in held], recipe)
    return [_test(model, examples[index], recipe) for index in held]


def hold_out_halves(example: Example, recipe: Recipe) -> HeldOut:
    """The error on a single image, from training on each half of its marks and testing on the other half."""
    first = example.samples[0]
    middle = np.median(first.x[first.marked])
    results = []
    for side in (first.x <= middle, first.x > middle):
        parts = [replace(first, **{name: part[keep] for name, part in vars(first).items()}) for keep in (side, ~side)]
        if any(len(np.unique(part.marked)) < 2 for part in parts):
            raise ImageError("invalid_mask", "mark the phase and the rest on both the left and the right")
        model = fit([replace(example, samples=parts[:1])], recipe)
        results.append(_test(model, replace(example, samples=parts[1:]), recipe))
    sizes = [result.size_error for result in results if result.size_error is not None]
    return HeldOut(float(np.mean([result.pixel_error for result in results])), max(sizes, key=abs, default=None))


def relative_error(results: Sequence[HeldOut], groups: int) -> float:
    """The relative standard error to add to the model's sizes.

    Each held-out error is capped at 30 % in the root mean square, since a measurement that far out is flagged.
    """
    errors = np.abs([result.size_error for result in results if result.size_error is not None])
    if not errors.size:
        return max(UNTESTED_ERROR, float(np.mean([result.pixel_error for result in results])))
    typical = MAD_TO_SD * float(np.median(errors))
    error = max(typical, float(np.sqrt(np.mean(np.minimum(errors, 0.3) ** 2))))
    return error if groups > 1 else max(error, UNTESTED_ERROR)


def _test(model: Segmenter, example: Example, recipe: Recipe) -> HeldOut:
    sample = example.samples[0]
    values = _inputs(example, model.patches, recipe.target)[: len(sample.marked)]
    wrong = (np.mean([network.probability(values) for network in model.networks], axis=0) > 0.5) != sample.marked
    pixel_error = float(
        np.mean([np.average(wrong[side], weights=sample.weight[side]) for side in (sample.marked, ~sample.marked)])
    )
    if example.true_px is None:
        return HeldOut(pixel_error, None)
    try:
        if recipe.target == "imc":
            size = layer_in(
                model, levelled_view(example.pixels, example.angle, recipe.binning), example.patches, 1.0
            ).value
        else:
            size = particles_in(model, example.pixels, example.patches, recipe.binning, None).value
    except ImageError:
        size = 0.0  # finding nothing is an error of 100 %
    return HeldOut(pixel_error, size / example.true_px - 1)


def _inputs(example: Example, patches: Patches | None, target: Target) -> Pixels:
    values = np.vstack([sample.features for sample in example.samples])
    if target == "imc" or patches is None or example.patches is None:
        return values
    extra = example.patch_sample(patches.projection(example.patches))
    return np.hstack([values, np.tile(extra, (len(example.samples), 1))])  # all samples are of the same pixels


def _fit_patches(examples: Sequence[Example], recipe: Recipe) -> Patches | None:
    if recipe.backbone is None:
        return None
    grids = [(example, example.patches) for example in examples if example.patches is not None]
    if recipe.target == "imc":
        values = np.vstack([example.patch_sample(grid) for example, grid in grids])
        marked, weight = (
            np.concatenate([getattr(e.samples[0], name) for e in examples]) for name in ("marked", "weight")
        )
        projection = _network(LogisticRegression(C=PATCH_C, max_iter=200), values, marked, weight).layers[0]
    else:
        values = np.vstack([grid.reshape(-1, grid.shape[-1]) for _, grid in grids])
        pca = PCA(PATCH_COMPONENTS, random_state=0).fit(values)
        projection = _dense(pca.components_.T, -pca.components_ @ pca.mean_)
    return Patches(backbone=recipe.backbone[0], fingerprint=recipe.backbone[1], projection=projection)


def _network(learner: Any, values: Pixels, marked: np.ndarray, weight: np.ndarray) -> Network:
    """Fit on standardised features, and fold the standardisation into the first layer."""
    mean, sd = values.mean(0), values.std(0) + SD_FLOOR
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # the step count is the budget
        learner.fit((values - mean) / sd, marked, sample_weight=weight)
    linear = isinstance(learner, LogisticRegression)
    weights, biases = ([learner.coef_.T], [learner.intercept_]) if linear else (learner.coefs_, learner.intercepts_)
    first = _dense(weights[0] / sd[:, None], biases[0] - (mean / sd) @ weights[0])
    return Network(layers=[first, *(_dense(w, b) for w, b in zip(weights[1:], biases[1:], strict=True))])


def _dense(weights: np.ndarray, bias: np.ndarray) -> Dense:
    """A layer at the precision of the float32 in which it runs."""
    rows = [[float(f"{value:.7g}") for value in row] for row in (*weights.tolist(), bias.tolist())]
    return Dense(weights=rows[:-1], bias=rows[-1])
