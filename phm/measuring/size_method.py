"""How a size is found in a frame: by the built-in rules, a mask or a trained model."""

from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phm.core.files import locate
from phm.measuring.method import Finding, Frame, ImageMethod
from phm.measuring.results import ImageMeasurement
from phm.measuring.settings import ImageSettings, require_size

if TYPE_CHECKING:
    from image_tools.basics import Doubt, Mask, Pixels
    from image_tools.files import Micrograph
    from image_tools.learned.model import Segmenter
    from phm.measuring.sources import ImageSource


class SizeMethod(ImageMethod[ImageSettings]):
    """Three ways to find a size. Each returns what `image_tools` found, with its `value`, `se` and `doubts`."""

    settings_model = ImageSettings

    @abstractmethod
    def by_rules(self, pixels: "Pixels", um_per_px: float, settings: ImageSettings) -> Any:
        """By the built-in rules."""

    @abstractmethod
    def by_mask(self, mask: "Mask", um_per_px: float, settings: ImageSettings) -> Any:
        """From a mask that the user drew."""

    @abstractmethod
    def by_model(self, model: "Segmenter", pixels: "Pixels", um_per_px: float, settings: ImageSettings) -> Any:
        """By a segmenter from `phm train`."""

    @abstractmethod
    def details(self, found: Any) -> dict[str, Any]:
        """The fields of its result that other sizes lack."""

    def masks(self, found: Any) -> "tuple[Mask, ...]":
        """What the overlay outlines. The first is what was measured."""
        return (found.mask,)

    def read(self, source: "ImageSource", settings: ImageSettings, folder: Path) -> "Micrograph":
        from image_tools.basics import ImageError
        from phm.measuring.single import read_image

        image = read_image(source, settings, folder)
        if image.um_per_px is None:
            why = "".join(f"; {doubt.message}" for doubt in image.doubts if doubt.code == "resized")
            raise ImageError(
                "unknown_scale",
                f"the scale is unknown{why}. Give the pixel size (--um-per-px, or um_per_px in a case) "
                "or the length of the drawn scale bar (--scale-bar-um, scale_bar_um)",
            )
        return image

    def find(self, frame: Frame, settings: ImageSettings) -> Finding:
        from image_tools.basics import ImageError
        from phm.measuring.sources import sha256

        found, doubts, source = self._segment(frame, settings)
        try:
            require_size(found.value)
        except ValueError as error:
            raise ImageError("invalid_scale", f"check the scale: {error}") from None
        fields = {
            "value": found.value,
            "se": found.se,
            "method": "rules" if source is None else "model" if settings.mask is None else "mask",
            "method_sha256": None if source is None else sha256(source),
        }
        return Finding(fields | self.details(found), self.masks(found), (*doubts, *found.doubts))

    def caption(self, result: ImageMeasurement) -> str:
        return f"{super().caption(result)} um"

    def _segment(self, frame: Frame, settings: ImageSettings) -> "tuple[Any, tuple[Doubt, ...], Path | None]":
        """The measurement, any doubts about its mask, and the mask or model file that was used."""
        from image_tools.basics import ImageError
        from image_tools.files.masks import read_mask
        from image_tools.files.micrograph import require_picture
        from phm.measuring.paths import mask_for
        from phm.measuring.sources import naming

        pixels, scale = frame.pixels, frame.image.um_per_px or 1.0
        if settings.mask is not None:
            source = mask_for(frame.source, locate(settings.mask, frame.folder))
            with naming(source):
                mask, doubts = read_mask(source, frame.image, frame.window)
            return self.by_mask(mask, scale, settings), doubts, source
        require_picture(pixels)
        if settings.model is None:
            return self.by_rules(pixels, scale, settings), (), None
        from image_tools.learned.model import load_segmenter

        with naming(source := locate(settings.model, frame.folder)):
            model = load_segmenter(source)
            if model.target != self.name:
                raise ImageError("invalid_model", f"this model was trained for {model.target}, not {self.name}")
        return self.by_model(model, pixels, scale, settings), (), source
