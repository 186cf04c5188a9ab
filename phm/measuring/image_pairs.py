"""Measuring a joint's shear on pairs of images, from files or arrays."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image

from image_tools.basics import Doubt, FloatArray, Mask, Pixels, needs_review
from image_tools.dic import Field, JointShear, Options, Reference, joint_shear, strain_field
from image_tools.files.decode import decode
from image_tools.files.masks import border_share, read_region
from image_tools.files.micrograph import require_inside
from phm.core.files import locate
from phm.measuring.results import StrainMeasurement
from phm.measuring.sources import ImageSource, naming, notices, sha256, shown_name
from phm.measuring.strain_settings import StrainSettings

WHOLE_FRAME_SHARE = 0.5  # a region that covers this much of the image's border was not drawn around a joint
STACKED_REFERENCE = Doubt("multi_page", "the reference is a stack, whose first page was used")
STACKED_FRAME = needs_review("only the file's first image was used; if it is a cycle, measure its range as a series")


@dataclass(frozen=True)
class MeasuredStrain:
    """A result, with the field behind it. `strains` holds exx, eyy and exy at the field's points."""

    result: StrainMeasurement
    reference: Pixels
    field: Field
    strains: FloatArray
    joint: JointShear

    def overlay(self) -> Image.Image:
        """Maps of the correlated field over the reference image, captioned with the shear strain."""
        from image_tools.dic.maps import draw_maps

        caption = f"Shear strain {self.result.value:.5f} ± {self.result.se:.5f}"
        caption += f" (top {self.result.top:+.5f}, bottom {self.result.bottom:+.5f})"
        caption += "   NEEDS REVIEW" if self.result.needs_review else ""
        return draw_maps(self.reference, self.field, self.strains, self.joint, caption)


class StrainMeter:
    """A reference image and its region, ready for any number of deformed images. `folder` anchors the mask's path."""

    def __init__(
        self, reference: ImageSource, settings: StrainSettings, folder: Path = Path(), threads: int | None = None
    ) -> None:
        self._settings, self._folder, self._name = settings, folder, shown_name(reference, folder)
        mask = None if settings.mask is None else locate(settings.mask, folder)
        options = Options(settings.subset, settings.step, settings.shape, settings.max_shift, threads)
        with naming(reference):
            image = decode(reference)
            region = _region(image.pixels.shape, settings.roi, mask)
            self._engine = Reference(image.pixels, region, options)
        self._pixels, self._sha256 = image.pixels, sha256(reference)
        self._hash_of = lru_cache(maxsize=1)(sha256)  # a stack is one file for many frames
        self._mask_sha256 = None if mask is None else sha256(mask)
        self._doubts = [*_stack_as(image.doubts, STACKED_REFERENCE), *self._engine.doubts]
        if settings.roi is None and border_share(region) > WHOLE_FRAME_SHARE:
            message = "the lines are at the image's own edges; for a joint's shear give its roi, or a mask white on it"
            self._doubts.append(needs_review(message))

    def measure(self, deformed: ImageSource, page: int | None = None) -> MeasuredStrain:
        """The joint's shear strain from the reference to this image, or to one `page` of a stack."""
        settings = self._settings
        with naming(deformed):
            image = decode(deformed, page)
            field = self._engine.correlate(image.pixels)
            joint = joint_shear(field, settings.window, settings.gauge)
        doubts: list[Doubt] = [*self._doubts, *_stack_as(image.doubts, STACKED_FRAME), *joint.doubts]
        if same := np.array_equal(image.pixels, self._pixels):
            doubts.append(needs_review("this is the reference image itself, so it shows neither strain nor noise"))
        strains, valid = strain_field(field, settings.window), field.valid
        shear = strains[2][np.isfinite(strains[2])]
        result = StrainMeasurement(
            file=shown_name(deformed, self._folder),
            page=page,
            reference=self._name,
            value=joint.value,
            se=joint.se,
            top=joint.top.shear,
            bottom=joint.bottom.shear,
            top_se=joint.top.se,
            bottom_se=joint.bottom.se,
            gauge_px=joint.gauge_px,
            noise_px=joint.noise_px,
            exy_sd=float(shear.std()) if shear.size else None,
            shift_px=(float(np.median(field.u[valid])), float(np.median(field.v[valid]))),
            zncc=float(np.median(field.zncc[valid])),
            points=int(field.asked.sum()),
            valid_points=int(valid.sum()),
            is_reference=same,
            sha256=sha256(deformed) if isinstance(deformed, np.ndarray) else self._hash_of(deformed),
            reference_sha256=self._sha256,
            mask_sha256=self._mask_sha256,
            warnings=notices(doubts),
        )
        return MeasuredStrain(result, self._pixels, field, strains, joint)


def measure_strain(
    reference: ImageSource, deformed: ImageSource, settings: StrainSettings, folder: Path = Path()
) -> MeasuredStrain:
    """The shear between one pair of images. `folder` anchors the mask's path, and names are given relative to it."""
    return StrainMeter(reference, settings, folder).measure(deformed)


def _stack_as(doubts: tuple[Doubt, ...], instead: Doubt) -> list[Doubt]:
    return [instead if doubt.code == "multi_page" else doubt for doubt in doubts]


def _region(shape: tuple[int, ...], roi: tuple[int, int, int, int] | None, mask: Path | None) -> Mask:
    window = require_inside(roi, shape)
    region = np.zeros(shape, bool)
    if mask is None:
        region[window] = True
    else:
        with naming(mask):
            region[window] = read_region(mask, shape, window)
    return region
