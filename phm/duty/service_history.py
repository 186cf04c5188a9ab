"""All that is known of a joint's past and coming service, under its calibration."""

from dataclasses import dataclass

from models.evidence import Series
from models.growth import damage_from_size
from phm.calibration import POOLED, CalibrationFile, builtin
from phm.core.indicator_names import IndicatorName
from phm.duty.conditions import Candidates
from phm.duty.earlier_spells import EarlierSpells
from phm.duty.environment import Mission
from phm.duty.growth_laws import Joint, Law
from phm.duty.heat_and_fatigue import Duty, first_reason
from phm.duty.own_life import OwnLife
from phm.duty.storage_life import Conversion


@dataclass(frozen=True)
class Future:
    """What comes next. Its candidates are those of past service, one for one. `stated` is as in `ServiceHistory`."""

    given: Mission
    duty: Duty
    stated: Duty | None
    cycles_per_day: float | None


@dataclass(frozen=True)
class ServiceHistory:
    """A joint's service, as heat and fatigue.

    `duty` has a row for each of the `candidates`. `stated` is the service as it was given, with nothing in doubt,
    for the published point calculation. It is None if a temperature was not given. `stated_earlier` goes with it.
    `span` is the age that passed
    between the first inspection and the last, and `per_day` the age that a day adds, if that is known.
    """

    chosen: CalibrationFile
    borrowed: CalibrationFile | None
    joint: Joint
    finish: str | None
    candidates: Candidates
    earlier: EarlierSpells
    duty: Duty
    stated: Duty | None
    stated_earlier: EarlierSpells
    future: Future | None
    own_life: OwnLife | None
    logged_age: float | None
    span: float
    per_day: float | None

    @property
    def life_was_tested(self) -> bool:
        """Whether the life is the user's own: a saved one, or that of a calibration which was fitted to lives."""
        life = self.chosen.calibration.life
        return self.own_life is not None or (life is not None and life.covariance is not None)

    def why_no_law(self, name: IndicatorName) -> str | None:
        """Why this indicator's growth through the whole past cannot be told, if it cannot."""
        return self.duty.why_no_law(name) or first_reason(self.earlier.stages, name)

    def conversion(self, duty: Duty) -> Conversion:
        """From storage to life, under a duty with cycles.

        A tested package that borrows its cycling laws converts by the pooled packages', which are on the same scale
        as its own aging laws.
        """
        own = self.chosen.calibration
        borrows = own.gives_way and not own.laws("cycling")
        return Conversion(builtin(POOLED).calibration if borrows else duty.calibration, self.joint)

    def law(self, name: IndicatorName, series: Series) -> Law:
        """An indicator's growth in the present service, going on from any earlier spells."""
        seen = max(float(damage_from_size(series.size[-1], series.baseline, series.power)), 0.0)
        earlier = self.earlier.damage(name, self.joint)[0]
        # Damage that is lost in the noise says nothing of where on the curve the joint is.
        law = self.duty.law(name, self.joint, max(seen, earlier, series.power * series.relative_se))
        return self.earlier.continued(law, name, self.joint, seen)
