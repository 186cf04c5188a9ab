"""What measuring a micrograph asks of the method that is to find something in it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from phm.measuring.results import ImageMeasurement
from phm.measuring.settings import FrameSettings

if TYPE_CHECKING:
    from image_tools.basics import Doubt, Mask, Pixels
    from image_tools.files import Micrograph
    from image_tools.overlay import Mark
    from phm.measuring.sources import ImageSource

Settings = TypeVar("Settings", bound=FrameSettings)


@dataclass(frozen=True)
class Frame:
    """One image, read. `window` is its rows and columns to measure, and `folder` anchors the settings' paths."""

    source: "ImageSource"
    image: "Micrograph"
    window: tuple[slice, slice]
    folder: Path

    @property
    def pixels(self) -> "Pixels":
        """The grey pixels of the window."""
        return self.image.pixels[self.window]

    @property
    def colour(self) -> "Pixels | None":
        """The window's red, green and blue, along a last axis. None if the image is grey."""
        return None if self.image.colour is None else self.image.colour[self.window]

    @property
    def um_per_px(self) -> float:
        """The pixel size, for a method whose `read` makes sure of one."""
        assert self.image.um_per_px is not None
        return self.image.um_per_px

    @property
    def origin(self) -> tuple[int, int]:
        """The window's first pixel in the whole image: x, y."""
        return self.window[1].start, self.window[0].start

    def local(self, points: Iterable[Sequence[float]]) -> list[tuple[float, float]]:
        """Points (x, y) of the whole image, in the window's own pixels."""
        left, top = self.origin
        return [(x - left, y - top) for x, y in points]

    def whole(self, points: Iterable[Sequence[float]]) -> list[tuple[float, float]]:
        """Points (x, y) of the window, in the whole image's pixels."""
        left, top = self.origin
        return [(x + left, y + top) for x, y in points]


@dataclass(frozen=True)
class Finding:
    """What a method found in a frame.

    `fields` are those of its result that are the method's to give: `value`, `se`, `method`, and its own. `masks` have
    the window's shape, and the first is what was measured. `marks` are in the whole image's pixels.
    """

    fields: dict[str, Any]
    masks: "tuple[Mask, ...]"
    doubts: "Sequence[Doubt]" = ()
    marks: "Sequence[Mark]" = ()


class ImageMethod(ABC, Generic[Settings]):
    """A way to measure something on one image. Commands, batches, cases and `phm.measure` all run it alike."""

    name: str
    label: str
    settings_model: type[Settings]
    result_model: type[ImageMeasurement]
    csv_columns: tuple[str, ...] = ()
    """The fields of a result that `phm measure --csv` writes, after the value and its error."""

    def for_each(self, images: Sequence[tuple[Path, Settings]], folder: Path) -> list[Settings]:
        """The settings for each of several images that are measured together, from those that it was given."""
        return [settings for _, settings in images]

    def read(self, source: "ImageSource", settings: Settings, folder: Path) -> "Micrograph":
        """The image, with its scale if the metadata has one."""
        from image_tools.files import read_micrograph

        return read_micrograph(source, page=settings.page)

    @abstractmethod
    def find(self, frame: Frame, settings: Settings) -> Finding:
        """Measure the frame, or refuse it with an `ImageError`."""

    def caption(self, result: ImageMeasurement) -> str:
        """The words under the overlay, in ASCII."""
        return f"{self.label} {result.value:.4g} +/- {result.se:.2g}"
