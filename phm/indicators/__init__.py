"""The indicators: what can be measured on a joint to tell its age or its life. Each has one file here."""

from importlib import import_module

from phm.core.indicator_names import INDICATOR_NAMES, IndicatorName
from phm.indicators.base import Indicator
from phm.indicators.gauge import LifeGauge
from phm.indicators.growth import GrowthIndicator
from phm.indicators.size import SizeIndicator

INDICATORS: dict[IndicatorName, Indicator] = {
    name: import_module(f"{__name__}.{name}").INDICATOR for name in INDICATOR_NAMES
}
GROWTH_INDICATORS: dict[str, GrowthIndicator] = {
    name: indicator for name, indicator in INDICATORS.items() if isinstance(indicator, GrowthIndicator)
}
SIZE_INDICATORS: dict[str, SizeIndicator] = {
    name: indicator for name, indicator in INDICATORS.items() if isinstance(indicator, SizeIndicator)
}
GAUGES: dict[IndicatorName, LifeGauge] = {
    name: indicator for name, indicator in INDICATORS.items() if isinstance(indicator, LifeGauge)
}
LABEL: dict[str, str] = {name: indicator.label for name, indicator in INDICATORS.items()}


def indicator_named(name: str) -> Indicator | None:
    """The indicator of this name. None for any other quantity, such as a table of tests may hold."""
    return next((indicator for known, indicator in INDICATORS.items() if known == name), None)
