"""The one list of indicators. Each name here is a file in `phm/indicators`, which says all else about it.

The list stands on the lowest floor because calibrations and duties, which lie below the indicators, go by these names.
"""

from typing import Literal, get_args

SizeName = Literal["phase", "imc"]
"""Those that grow with heat, the most sensitive last."""
FatigueName = Literal["strain"]
"""Those that grow with fatigue, and so only in cycles."""
GaugeName = Literal["crack"]
"""Those that measure fatigue itself, as a share of one joint's life."""
IndicatorName = Literal[SizeName, FatigueName, GaugeName]

SIZES: tuple[IndicatorName, ...] = get_args(SizeName)
BY_FATIGUE: tuple[IndicatorName, ...] = get_args(FatigueName)
GROWTH_NAMES = (*SIZES, *BY_FATIGUE)
"""Those that follow a growth law from their as-built value."""
INDICATOR_NAMES: tuple[IndicatorName, ...] = get_args(IndicatorName)
