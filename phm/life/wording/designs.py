"""What is said of designs."""

from phm.calibration.constants import EnergySet, Published
from phm.core.text import score
from phm.life.from_design.energy import EnergyResult
from phm.life.from_design.first_order import EngelmaierResult, SteinbergResult, StrainResult
from phm.life.from_design.joint_loop import CreepResult, LoopResult
from phm.life.from_design.joints import ElementsResult, PackageResult
from phm.life.from_design.overview import ConstantsResult, DesignResult
from phm.life.from_design.power_law import PowerLawResult
from phm.life.simulated.results import SimulationResult
from phm.life.wording.lives import Block, row, shortened


def strain(result: StrainResult) -> list[Block]:
    """A sentence with the global and local shear strain ranges in per cent, and any elastic stress."""
    local = "" if result.local_strain is None else f", and {100 * result.local_strain:.3g} % local"
    stress = result.elastic_stress_mpa
    elastic = f" Solder that stayed elastic would carry {score(stress)} MPa." if stress else ""
    return [f"Shear strain range: {100 * result.global_strain:.3g} % global{local}.{elastic}"]


def engelmaier(result: EngelmaierResult) -> list[Block]:
    """A sentence with Engelmaier's strain range, exponent and median life."""
    steps = f"a strain range of {100 * result.strain_range:.3g} % and an exponent of {result.exponent:.4f}"
    return [f"Engelmaier: {steps} give a median of {score(result.median_life)} cycles."]


def steinberg(result: SteinbergResult) -> list[Block]:
    """A sentence with Steinberg's force, corner stress and median life."""
    steps = f"a force of {result.force_n:.3g} N and {result.corner_stress_mpa:.3g} MPa at the corner"
    return [f"Steinberg: {steps} give a median of {score(result.median_life)} cycles."]


def creep(result: CreepResult) -> list[Block]:
    """A table of steady-state stress and strain rate at each temperature."""
    rows = [[f"{each.temp_c:g}", score(each.stress_mpa), f"{each.rate_per_s:.3g}"] for each in result.flows]
    return [f"Steady flow in tension, by the {result.law} law:", *shortened(["°C", "Stress (MPa)", "Rate (1/s)"], rows)]


def energy(result: EnergyResult) -> list[Block]:
    """The energy per cycle and, if there is a life, a table for the worst joint and the package's de-rating."""
    lead = f"Energy: {result.energy_mpa:.4g} MPa ({result.energy_psi:.4g} psi) a cycle."
    if (joint := result.joint) is None:
        return [f"{lead} Name `constants` for a life; `phm life constants energy` lists them."]
    figures = {
        "Cycles to start a crack": joint.initiation_cycles,
        "Its growth (µm a cycle)": joint.growth_mm_per_cycle and 1e3 * joint.growth_mm_per_cycle,
        "Growth exponent": joint.growth_exponent,
        "Failure-free life": joint.failure_free,
        "First failure in a test": joint.first_failure,
        "Characteristic life": joint.characteristic_life,
    }
    table = [["The worst joint", result.constants or ""], *([k, score(v)] for k, v in figures.items() if v)]
    derated = f"The package, de-rated to {result.derating:.2f}, has its first failure at {score(result.first_failure)}."
    return [lead, table, *[derated] * (result.derating != 1)]


def loop(result: LoopResult) -> list[Block]:
    """A sentence with the hysteresis loop's loading and size, followed by its energy and the worst joint's life."""
    load = f"A stiffness of {score(result.stiffness_mpa)} MPa and a strain of {result.strain_per_c:.3g} a degree"
    ranges = f"{result.stress_range_mpa:.3g} MPa by {100 * result.inelastic_strain_range:.3g} % of inelastic strain"
    return [f"{load} give a loop of {ranges}.", *energy(result)]


def simulate(result: SimulationResult) -> list[Block]:
    """Which joint is the worst and how its energy was found, followed by its life, or by the ratio to the anchor's."""
    worst, cycles = result.worst_joint, len(result.cycle_energies_mpa)
    share = "the whole" if result.averaging == "layer" else "the most damaged fifth"
    found = (
        f"Of {result.balls:,} balls, the worst is in row {worst.row}, column {worst.column}, on the "
        f"{worst.interface}'s "
        f"side. Its other side takes {result.other_interface_mpa / result.energy_mpa:.0%} as much energy."
    )
    method = (
        f"A quarter model of {result.elements:,} elements ran {cycles} cycles with {result.creep}. The energy is the "
        f"mean over {share} of a layer of {result.layer_um:g} µm."
    ) + f" {result.steps_cut} steps had to be cut." * bool(result.steps_cut)
    if (anchor := result.anchor) is None:
        return [found, method, *energy(result)]
    ratio = (
        f"Energy: {result.energy_mpa:.4g} MPa a cycle, and {anchor.energy_mpa:.4g} MPa in the anchor. So the life is "
        f"{anchor.life_ratio:.3g} times the anchor's {score(anchor.characteristic_life)} cycles."
    )
    return [found, method, ratio]


def elements(result: ElementsResult) -> list[Block]:
    """A table of each joint's mean and peak energy, followed by the governing joint's energy and life."""
    rows = [
        [
            each.joint[:24] or "–",
            each.interface[:16],
            each.net[:16],
            f"{each.elements:,}",
            *map(score, (each.energy_mpa, each.peak_mpa)),
        ]
        for each in result.joints
    ]
    share = "the whole" if result.fraction == 1 else f"the most damaged {100 * result.fraction:g} %"
    governs = f" Joint {result.governing_joint} governs." * bool(result.governing_joint)
    table = shortened(["Joint", "Interface", "Net", "Elements", "Mean (MPa)", "Peak"], rows)
    return [f"Averaged by volume over {share} of each layer.{governs}", *table, *energy(result)]


def power_law(result: PowerLawResult) -> list[Block]:
    """The fitted law of life against energy, with its scatter if that could be estimated."""
    law = f"Characteristic life = {score(result.coefficient)} × energy^{result.exponent:.4g}, with the energy in MPa."
    if result.scatter is not None:
        law += f" The exponent's standard error is {result.exponent_se:.2g}; ln life scatters by {result.scatter:.2g}."
    return [law]


def package(result: PackageResult) -> list[Block]:
    """A sentence that compares the package's life with that of its worst joint."""
    return [f"{result.joints:,} joints last {result.derating:.3g} times as long as the worst of them alone."]


def side_by_side(result: DesignResult) -> list[Block]:
    """A table of each model's life, followed by their warnings and why any model was skipped."""
    table = [["Model (cycles)", "B1", "Median", "63.2 %", f"{100 * result.confidence:g} % interval", "Applies"]]
    doubts = []
    for each in result.models:
        name, *life = row(each.model, each.characteristic_life)
        table.append([name, score(each.b1), score(each.median), *life, "yes" if each.applies else "no"])
        doubts += [f"{name} is {each.life.name}: {each.life.source}."] * name.startswith("beside")
        doubts += [f"{name}: {warning.message}" for warning in each.life.warnings if name != result.picked]
    skipped = [f"No {each.model}: {each.reason.message}." for each in result.skipped]
    return [table, *doubts, *skipped, f"The life below, and any that is saved, is by {result.picked}."]


def _method(found: Published) -> str:
    if not isinstance(found, EnergySet):
        return found.condition or ""
    parts = found.mesh, found.analysis, found.law, f"{found.layer_um:g} µm" if found.layer_um else found.averaging
    return ", ".join(part for part in parts if part)


def _to_the_left(table: list[list[str]]) -> list[list[str]]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [list(map(str.ljust, cells, widths)) for cells in table]


def constants(result: ConstantsResult) -> list[Block]:
    """A table for each kind of published constants. "(!)" marks a set that carries a caution."""
    found: list[Block] = []
    for title, sets in (("Acceleration", result.acceleration), ("Creep", result.creep), ("Energy", result.energy)):
        rows = [
            [name + " (!)" * bool(each.caution), each.alloys[0], _method(each), each.source.split("after ")[-1]]
            for name, each in sets.items()
        ]
        found += [_to_the_left([[title, "Alloy", "For", "Source"], *rows])] * bool(rows)
    changes = [[name, each.change, f"{each.value:g}"] for name, each in result.multipliers.items()]
    found += [_to_the_left([["Multiplier", "Change", "Value"], *changes])] * bool(changes)
    materials = [
        [
            name,
            *(f"{getattr(each, key):g}" + "*" * (key in each.assumed) for key in ("modulus_mpa", "cte_ppm")),
            each.source,
        ]
        for name, each in result.materials.items()
    ]
    if materials:
        found += [_to_the_left([["Material", "MPa", "ppm/K", "Source"], *materials]), "* Assumed, with no source."]
    return [*found, *["--json gives the values, and what each (!) warns of."] * bool(result.creep or result.energy)]
