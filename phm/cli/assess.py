"""`phm assess`, `phm invert`, `phm demo` and `phm calibrations`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phm.cli.output import AsJson, Report, printing, warning_lines, wrapped
from phm.core.errors import PhmError
from phm.core.text import about, amount

if TYPE_CHECKING:
    from phm.cases.result import Assessment

DemoFolder = Annotated[Path, typer.Argument(help="Where to write the example.")]
Cases = Annotated[list[str], typer.Argument(metavar="CASE...", help="TOML or JSON case files.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Also print the assumptions and the point calculation.")]


def assess(cases: Cases, report: Report = None, verbose: Verbose = False, as_json: AsJson = False) -> None:
    """Estimate the life used and the life left, from images or numbers."""
    from phm.assessing.analysis import analyse
    from phm.cases.case import load_case
    from phm.core.files import require_suffix

    with printing(as_json) as out:
        if report is not None:
            require_suffix(report, ".html", ".htm")
        analyses, failures = [], []
        for name in cases:
            try:
                analysis = analyse(load_case(name), overlays=report is not None)
            except PhmError as error:
                failures.append(_naming(name, error))
                out.error(failures[-1])
                continue
            out.result(analysis.assessment.model_dump(mode="json"), describe(analysis.assessment, verbose) + "\n")
            if report is not None:
                analyses.append(analysis)
        if report is not None and analyses:
            from phm.report.assessment import write_report

            write_report(analyses, report, failures)
            out.note(f"Report: {report}")


def _naming(case: str, error: PhmError) -> PhmError:
    return error if error.message.startswith(f"{Path(case)}: ") else PhmError(error.code, f"{case}: {error.message}")


def invert(cases: Cases, as_json: AsJson = False) -> None:
    """Find the age from four or more inspections alone, with no calibration, if they can tell it."""
    from phm.assessing import inversion
    from phm.cases.case import load_case
    from phm.indicators import LABEL

    with printing(as_json) as out:
        for name in cases:
            try:
                result = inversion.invert(load_case(name))
            except PhmError as error:
                out.error(_naming(name, error))
                continue
            lines = [f"{result.asset}: age at the first inspection"]
            for indicator, found in result.indicators.items():
                text = f"not identifiable (the bare solution is {about(found.age)} {result.unit})"
                if found.identifiable and found.high:
                    text = f"{about(found.age)} {result.unit} ({about(found.low)} to {about(found.high)}), "
                    text += f"as built {found.baseline_um:.4g} µm, exponent {found.exponent:.3g}"
                lines.append(f"  {LABEL[indicator] + ':':<15}{text}")
            assumed = (wrapped(text, "  assumed: ") for text in result.assumptions)
            out.result(result.model_dump(mode="json"), "\n".join([*lines, *warning_lines(result.warnings), *assumed]))


def describe(result: "Assessment", verbose: bool = False) -> str:
    """The answer and the warnings, and if `verbose`, what lies behind them."""
    from phm.indicators import LABEL

    lines = [f"{result.asset} ({result.provenance.calibration.name})", wrapped(result.summary), wrapped(result.advice)]
    rows = {"Urgency": str(result.urgency)}
    if days := result.rul_days:
        rows["Remaining life"] = amount(days.median, "days", days.low, days.high)
    if result.due and result.due.date:
        rows["Due by"] = f"{result.due.date}, {amount(result.due.days, 'days')} from {result.due.counted_from}"
    if (hot := result.t_max_c_revised) and (verbose or result.equivalent.low == result.equivalent.high):
        rows["Hot end"] = f"{hot.median:.0f} °C ({hot.low:.0f} to {hot.high:.0f}), in the light of the readings"
    if (stored := result.equivalent_storage) and verbose:
        rows["Same growth as"] = f"{amount(stored.median, 'hours', stored.low, stored.high)} at {stored.temp_c:g} °C"
    for name, found in result.indicators.items():
        text = f"{found.value:.4g} ± {found.se:.2g}" + " µm" * (found.unit == "um")
        if found.baseline is not None and not found.baseline_assumed:
            text += f", from {found.baseline.value:.4g} as built"
        if not found.informative:
            text += "; not informative here"
        elif verbose:
            points = {result.equivalent.unit: found.equivalent_nominal, "cycles left": found.rul_nominal}
            text += "".join(f"; nominal {about(value)} {unit}" for unit, value in points.items() if value is not None)
        rows[LABEL[name]] = text
    lines += [*(f"  {label + ':':<16}{text}" for label, text in rows.items()), *warning_lines(result.warnings)]
    if verbose:
        lines += ["  Assumed:", *(wrapped(assumption, "  - ") for assumption in result.assumptions)]
    return "\n".join(lines)


def demo(folder: Path, as_json: bool) -> None:
    """Write an example case with simulated images, and assess it."""
    from phm.cli.demo_files import run_demo

    with printing(as_json) as out:
        out.note(f"Writing simulated images and editable cases to {folder}\n")
        for example in run_demo(folder):
            result, age = example.assessment, example.assessment.equivalent_from_damage
            lines = [f"{example.case}: {example.origin}", describe(result)]
            if example.true_age is None:
                lines.append("  The case or its images were edited, so the true age is not known.")
            else:
                lines.append(
                    f"  True age: {example.true_age:,.0f} {age.unit}. "
                    f"By the readings alone: {about(age.median)} ({about(age.low)} to {about(age.high)})."
                )
            lines.append(f"  Report: {example.report}\n")
            extra = {"origin": example.origin, "true_age": example.true_age, "report": str(example.report)}
            out.result(result.model_dump(mode="json") | extra, "\n".join(lines))
        out.note(f"Next: edit {folder / 'case.toml'} and run `phm assess` on it, with --report FILE.html.")


def calibrations(as_json: AsJson = False) -> None:
    """List the built-in calibrations and the conditions in which each holds."""
    from phm.calibration import builtin, builtin_names

    with printing(as_json) as out:
        for name in builtin_names():
            file = builtin(name)
            found = file.calibration
            holds = {"cycling": found.conditions("cycling"), "aging": found.conditions("aging")}
            lines = [
                f"{name} (version {found.version})",
                wrapped(f"{found.description}. {found.alloy} on {found.finish}."),
            ]
            for regime, text in holds.items():
                lines.append(wrapped(text or f"not tested; borrows from {found.fallback}", f"  {regime + ':':<9}"))
            sources = dict.fromkeys([law.source for law in found.diffusion] + [law.source for law in found.growth])
            lines.append(wrapped("; ".join(sources), "  growth:  "))
            if found.strain:
                lines.append(wrapped(found.strain.source, "  strain:  "))
            if found.life:
                lines.append(wrapped(found.life.source, "  life:    "))
            fields = found.model_dump(mode="json") | {"conditions": holds, "sha256": file.sha256, "warnings": []}
            out.result(fields, "\n".join(lines) + "\n")
