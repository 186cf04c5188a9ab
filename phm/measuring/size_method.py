"""What a size says of how it is found in a frame: automatically, from drawings, from a mask or by a trained model."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phm.measuring.guidance import assign_drawings
from phm.measuring.method import Finding, Frame, ImageMethod
from phm.measuring.results import ImageMeasurement
from phm.measuring.settings import ImageSettings

if TYPE_CHECKING:
    from image_tools.basics import Mask
    from image_tools.files import Micrograph
    from image_tools.learned.model import Segmenter
    from phm.measuring.sources import ImageSource


@dataclass(frozen=True)
class Seen:
    """What `image_tools` found in a frame, each with its `value`, `se`, `mask` and `doubts`.

    There are several where a joint shows several interfaces. `meant` is the one that the drawings point to, if any.
    """

    each: Sequence[Any]
    meant: int | None = None


class SizeMethod(ImageMethod[ImageSettings]):
    """The ways to find a size. `phm.measuring.sizing` chooses among them."""

    settings_model = ImageSettings
    guide: str
    """The setting that holds the drawings which it learns from."""
    how_to_guide: str
    """A sentence for a user whose image the automatic method refuses."""
    own_settings: tuple[str, ...]
    """Those that no other size uses."""

    @abstractmethod
    def by_rules(self, frame: Frame, settings: ImageSettings) -> Seen:
        """With no help."""

    @abstractmethod
    def learn(self, frame: Frame, settings: ImageSettings) -> tuple[Any, Seen | None]:
        """The lesson in the drawings on this frame, and its measurement if that comes with the lesson."""

    @abstractmethod
    def by_lesson(self, lesson: Any, frame: Frame, settings: ImageSettings) -> Seen:
        """As drawings taught, on this image or another."""

    @abstractmethod
    def by_mask(self, mask: "Mask", um_per_px: float, settings: ImageSettings) -> Any:
        """From a mask that the user drew."""

    @abstractmethod
    def by_brush(self, found: Any, mask: "Mask", um_per_px: float, settings: ImageSettings) -> Any:
        """From the mask of what was `found`, which may be None, once the user has corrected it."""

    @abstractmethod
    def by_model(self, model: "Segmenter", frame: Frame, settings: ImageSettings) -> Any:
        """By a segmenter from `phm train`."""

    @abstractmethod
    def details(self, each: Sequence[Any], meant: int) -> dict[str, Any]:
        """The fields of its result that other sizes lack."""

    def masks(self, found: Any) -> "tuple[Mask, ...]":
        """What the overlay outlines. The first is what was measured."""
        return (found.mask,)

    def for_each(self, images: Sequence[tuple[Path, ImageSettings]], folder: Path) -> list[ImageSettings]:
        return assign_drawings(images, folder)

    def read(self, source: "ImageSource", settings: ImageSettings, folder: Path) -> "Micrograph":
        from image_tools.basics import ImageError  # the imaging libraries load only when they are needed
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
        from phm.measuring.sizing import find_size

        return find_size(self, frame, settings)

    def caption(self, result: ImageMeasurement) -> str:
        return f"{super().caption(result)} um"
