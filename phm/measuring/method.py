"""What measuring a micrograph asks of the indicator that is to be found in it."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from phm.core.indicator_names import IndicatorName
from phm.measuring.results import Measurement
from phm.measuring.settings import ImageSettings

if TYPE_CHECKING:
    from image_tools.basics import Mask, Pixels
    from image_tools.learned.model import Segmenter


class SizeMethod(ABC):
    """Three ways to find a size. Each returns what `image_tools` found, with its `value`, `se` and `doubts`."""

    name: IndicatorName
    label: str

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
    def measurement(self, found: Any, common: dict[str, Any]) -> Measurement:
        """What was found, as it is reported. `common` has the fields that every size has."""

    def masks(self, found: Any) -> "tuple[Mask, ...]":
        """What the overlay outlines. The first is what was measured."""
        return (found.mask,)
