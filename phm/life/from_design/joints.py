"""Many joints: a package's energy from finite-element results, and its life from its joints' lives."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.optimize import brentq

from models.design.energy import governing_joint, package_hazard, volume_average
from models.lifedata.distribution import CHARACTERISTIC, Distribution
from models.lifedata.families import WEIBULL
from phm.calibration.constants import published
from phm.calibration.saved_life import Age, Cycled, Name, ScaleSd, Shape
from phm.core.errors import PhmError
from phm.core.missing import MISSING
from phm.core.notes import Notes
from phm.core.schema import Number, Output
from phm.life.answers import LifeResult, Questions, answers_of, darveaux_sd, save
from phm.life.from_design.design import Cracking
from phm.life.from_design.energy import Assembly, EnergyResult, correlate
from phm.life.from_tests.life_data import require_lengths

MAX_ELEMENTS = 200_000  # rows in one request; this bounds its memory and time
MAX_JOINTS = 5000  # in one package; more suggests that the wrong column was taken for the joint
STOYANOV_FRACTION = 0.2  # the most damaged share of the volume, over which Stoyanov averages
# What a `net` cell may hold for a joint that has no redundant partner.
NO_NET = MISSING | {"0", "n", "no", "false", "single", "unique"}
# These say that a joint is redundant but not with which others, so a column of them is refused.
YES = frozenset({"y", "yes", "true", "redundant"})
MIN_ELEMENTS = 4  # fewer in an average are a peak value, which grows as the mesh is refined
MATCHED_FRACTION = 0.01  # the saved Weibull meets the package's true curve here and at the characteristic life
# Fractions failed at which the saved Weibull is compared with the true curve.
CHECKED_FRACTIONS = (0.001, 0.01, 0.1, 0.5, 0.9)
NOTABLE_ERROR = 0.05  # a judgement: a larger relative miss at any of those gets a warning

Labels = Annotated[list[Name], Field(max_length=MAX_ELEMENTS)]


class ElementsRequest(Assembly, Cracking):
    """Finite-element results for a package's joints.

    Columns with a row for each element. Without `constants`, only the energies are given.
    """

    element_energy_mpa: list[Annotated[Number, Field(ge=0, le=1e4)]] = Field(
        min_length=1, max_length=MAX_ELEMENTS, description="Inelastic energy density gained in one stable cycle"
    )
    volume: list[Annotated[Number, Field(ge=1e-30, le=1e30)]] = Field(max_length=MAX_ELEMENTS, description="Any unit")
    joint: Labels | None = None
    interface: Labels | None = Field(None, description="Such as top or bottom; the worse one counts")
    net: Labels | None = Field(None, description="Joints that share a name here are redundant; empty for none")
    distance_um: Annotated[list[Annotated[Number, Field(ge=0, le=1e6)]], Field(max_length=MAX_ELEMENTS)] | None = Field(
        None, description="Of the element's centre from its pad; those beyond `layer_um` are left out"
    )
    fraction: Number | None = Field(None, ge=0.001, le=1, description="Of the volume, for most_damaged; by default 0.2")
    ignore: list[Name] = Field([], max_length=MAX_JOINTS, description="Joints whose failure does not matter")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_lengths(self, "element_energy_mpa", "volume", "joint", "interface", "net", "distance_um")
        if self.fraction is not None and self.averaging == "layer":
            raise ValueError("`fraction` belongs to the averaging most_damaged")
        if self.distance_um is not None and self.layer_um is None:
            raise ValueError("the elements have distances from the pad, so give the layer's thickness, `layer_um`")
        return self


class JointEnergy(Output):
    """One joint's volume-averaged and peak energy density per cycle, at its worse interface."""

    joint: str
    net: str
    interface: str
    elements: int
    energy_mpa: float
    peak_mpa: float


class ElementsResult(EnergyResult):
    """Each joint's energy density per cycle, and the energy and any life of the joint that governs."""

    fraction: float
    governing_joint: str
    joints: list[JointEnergy] = Field(description="Each at its worse interface, the most damaged first")


def elements(request: ElementsRequest, notes: Notes) -> ElementsResult:
    """The volume-averaged energy of each joint, and the package's life from the joint whose failure opens it."""
    fraction = request.fraction or (STOYANOV_FRACTION if request.averaging == "most_damaged" else 1.0)
    joints = sorted(_joints(request, fraction, notes), key=lambda each: -each.energy_mpa)
    if unknown := sorted(set(request.ignore) - {each.joint for each in joints}):
        raise PhmError("invalid_option", f"no joint is named {unknown[0]!r}, so it cannot be ignored")
    critical = [each for each in joints if each.joint not in request.ignore]
    if not critical:
        raise PhmError("invalid_option", "every joint is ignored")
    nets = _net_numbers([each.net for each in critical])
    worst = critical[governing_joint(np.array([each.energy_mpa for each in critical]), nets)]
    if worst.elements * fraction < MIN_ELEMENTS:
        notes.warn(
            "needs_review", f"The average is over fewer than {MIN_ELEMENTS} elements, so it depends on the mesh."
        )
    if request.distance_um is None:
        notes.assume("The table holds the elements of the interface layers only.")
    how = request.model_copy(update={"averaging": "layer" if fraction == 1 else "most_damaged"})
    fields = correlate(worst.energy_mpa, how, request, notes)
    return ElementsResult(fraction=fraction, governing_joint=worst.joint, joints=joints, **fields)


def _joints(request: ElementsRequest, fraction: float, notes: Notes) -> list[JointEnergy]:
    energy, volume = np.array(request.element_energy_mpa), np.array(request.volume)
    inside = np.array(request.distance_um or np.zeros(len(energy))) <= (request.layer_um or np.inf)
    blank = [""] * len(energy)
    layers: dict[tuple[str, str], list[int]] = {}
    nets: dict[str, str] = {}
    labels = zip(request.joint or blank, request.interface or blank, request.net or blank, strict=True)
    for index, (joint, interface, net) in enumerate(labels):
        layers.setdefault((joint, interface), []).append(index)
        if nets.setdefault(joint, net) != net:
            raise PhmError("invalid_table", f"joint {joint!r} is in two nets, {nets[joint]!r} and {net!r}")
        if len(layers) > 2 * MAX_JOINTS:
            raise PhmError(
                "too_large", f"over the limit of {2 * MAX_JOINTS:,} interfaces; is `joint` the right column?"
            )
    worst: dict[str, JointEnergy] = {}
    for (joint, interface), members in layers.items():
        if not len(rows := np.array(members)[inside[members]]):
            raise PhmError("invalid_table", f"joint {joint!r} has no element within {request.layer_um:g} µm of a pad")
        mean = volume_average(energy[rows], volume[rows], fraction)
        if joint not in worst or mean > worst[joint].energy_mpa:
            fields = {"joint": joint, "net": nets[joint], "interface": interface, "peak_mpa": energy[rows].max()}
            worst[joint] = JointEnergy(elements=len(rows), energy_mpa=mean, **fields)
    if odd := [joint for joint, count in Counter(joint for joint, _ in layers).items() if count > 2]:
        notes.warn("needs_review", f"Joint {odd[0]!r} has more than two interfaces. Check their spelling.")
    if not inside.all():
        notes.assume(f"{(~inside).sum():,} elements lie beyond {request.layer_um:g} µm of a pad, and do not count.")
    if request.joint is None or request.interface is None:
        one = "joint" if request.joint is None else "interface of each joint"
        notes.assume(f"The elements are all of one {one}. Pooling several would hide the worst.")
    return list(worst.values())


def _net_numbers(nets: Sequence[str]) -> np.ndarray:
    """From zero. A joint with no net is one by itself."""
    said = [net.strip().casefold() for net in nets]
    names = set(said) - NO_NET
    if (names and names <= YES) or set(said) - {""} == {"0", "1"}:
        raise PhmError("invalid_table", "`net` says which joints stand in for each other: give each such group a name")
    numbers: dict[str | int, int] = {}
    return np.array(
        [numbers.setdefault(index if net in NO_NET else net, len(numbers)) for index, net in enumerate(said)]
    )


class PackageRequest(Questions, Cycled):
    """The lives of a package's joints, as columns with a row for each joint or group of equal joints."""

    cycles: list[Age] = Field(min_length=1, max_length=MAX_JOINTS, description="The joint's characteristic life")
    count: Annotated[list[Annotated[int, Field(ge=1, le=10**6)]], Field(max_length=MAX_JOINTS)] | None = Field(
        None, description="Of such joints; for rows in a net, of such nets"
    )
    net: Annotated[list[Name], Field(max_length=MAX_JOINTS)] | None = Field(
        None, description="Rows that share a name here are redundant; empty for none"
    )
    redundancy: Literal["best_joint", "independent"] = Field("best_joint", description="Stoyanov's rule, or a product")
    shape: Shape | None = Field(None, description="Of every joint; by default Darveaux's 2.6")
    failure_free_share: Number | None = Field(None, ge=0, le=0.95, description="Of its life; by default Darveaux's 0.5")
    scale_sd: ScaleSd | None = Field(None, description="The doubt in ln life; by default Darveaux's factor of 2")

    @model_validator(mode="after")
    def _paired(self) -> Self:
        require_lengths(self, "cycles", "count", "net")
        return self


class Exact(Output):
    """The cycles by which `percent` of the packages fail, from the joints' own distributions."""

    percent: float
    cycles: float


class PackageResult(LifeResult):
    """A package's life in cycles, combined from the lives of its joints."""

    joints: int
    derating: float = Field(description="The package's characteristic life over its worst joint's")
    exact: list[Exact] = Field(description="B-lives of the combination itself, which the saved Weibull approximates")


def package(request: PackageRequest, notes: Notes) -> PackageResult:
    """A package's life from its joints' lives, with nets in series and the joints of each net redundant."""
    darveaux, lives = published("energy")["darveaux"], np.array(request.cycles)
    shape = request.shape or darveaux["shape"]
    share = darveaux["failure_free_share"] if request.failure_free_share is None else request.failure_free_share
    net, count = _net_numbers(request.net or [""] * len(lives)), np.array(request.count or np.ones(len(lives)))
    copies, best = np.zeros(net.max() + 1), np.zeros(net.max() + 1)
    copies[net] = count
    if request.net and (uneven := copies[net] != count).any():
        raise PhmError("invalid_table", f"net {request.net[uneven.argmax()]!r}: its rows must have the same count")
    np.maximum.at(best, net, lives)
    joints = Distribution(WEIBULL, np.log(lives * (1 - share)), 1 / shape, lives * share)
    free, independent = float(share * best.min()), request.redundancy == "independent"

    def quantile(fraction: float) -> float:
        def excess(ln_more: float) -> float:
            hazard = package_hazard(joints.cumulative_hazard(free + np.exp(ln_more)), net, copies, independent)
            return float(np.arcsinh(hazard) - np.arcsinh(-np.log1p(-fraction)))

        return free + float(np.exp(brentq(excess, -700.0, 300.0, xtol=1e-10, maxiter=500)))

    life, early = quantile(CHARACTERISTIC), quantile(MATCHED_FRACTION)
    sigma = np.log((early - free) / (life - free)) / float(WEIBULL.quantile(MATCHED_FRACTION))
    curve = Distribution.through(WEIBULL, life, sigma, failure_free=free)
    if (error := max(abs(curve.quantile(each) / quantile(each) - 1) for each in CHECKED_FRACTIONS)) > NOTABLE_ERROR:
        notes.warn("approximate", f"One Weibull misses the combination's lives by up to {error:.0%}; see `exact`.")
    notes.assume(f"Each joint is Weibull, of shape {shape:g}, and free of failure for {share:g} of its life.")
    notes.assume("Nets fail independently. Darveaux advises counting only the worst joints, as hundreds over-derate.")
    if request.scale_sd is None:
        notes.assume("The joints' lives share one error: a factor of 2 nine times in ten, as Darveaux finds.")
    sd = darveaux_sd("absolute") if request.scale_sd is None else request.scale_sd
    labels = {"name": request.name or "package", "source": f"{count.sum():,.0f} joints combined"}
    saved = save("weibull3" if share else "weibull", curve, request, notes, scale_sd=sd, **labels)
    exact = [Exact(percent=percent, cycles=quantile(percent / 100)) for percent in request.b_lives]
    fields = answers_of(saved, request, notes)
    return PackageResult(joints=round(count.sum()), derating=life / lives.min(), exact=exact, **fields)
