"""`phm assess`, `phm invert`, `phm demo` and `phm calibrations`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phm.cli.output import AsJson, Report, assumption_lines, printing, warning_lines, wrapped
from phm.core.errors import PhmError
from phm.core.text import about

if TYPE_CHECKING:
    from phm.cases.result import Assessment

DemoFolder = Annotated[Path, typer.Argument(help="Where to write the example.")]
Cases = Annotated[list[str], typer.Argument(metavar="CASE...", help="TOML or JSON case files.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Also print the assumptions and the point calculation.")]


def assess(cases: Cases, report: Report = None, verbose: Verbose = False, as_json: AsJson = False) -> None:
    """Estimate the life used and the life left in a joint.

    A case file gives the joint's past in [service], an unused joint in [baseline], and the images or numbers in
    [[inspections]]. If the future will differ from the past, [mission] says how. `phm demo` writes a case to edit.
    """
    from phm.core.files import expanded, require_report
    from phm.library import assessments

    with printing(as_json) as out:
        require_report(report)
        analyses, failures = [], []
        for name in expanded(cases):
            try:
                result = assessments.assess(name, overlays=report is not None)
            except PhmError as error:
                failures.append(_naming(name, error))
                out.error(failures[-1])
                continue
            out.result(result.to_dict(), describe(result, verbose) + "\n")
            if report is not None:
                analyses.append(result.analysis)
        if report is not None and analyses:
            from phm.report.assessment import write_report

            write_report(analyses, report, failures)
            out.written({"Report": report})


def _naming(case: str, error: PhmError) -> PhmError:
    return error if error.message.startswith(f"{Path(case)}: ") else PhmError(error.code, f"{case}: {error.message}")


def invert(cases: Cases, as_json: AsJson = False) -> None:
    """Find a joint's age from its inspections, with no calibration.

    It needs four or more [[inspections]], each with its `elapsed` time. It says so if they cannot tell the age.
    """
    from phm.assessing import inversion
    from phm.cases.case import load_case
    from phm.core.files import expanded
    from phm.indicators import LABEL

    with printing(as_json) as out:
        for name in expanded(cases):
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
            assumed = assumption_lines(result.assumptions)
            out.result(result.model_dump(mode="json"), "\n".join([*lines, *warning_lines(result.warnings), *assumed]))


def describe(result: "Assessment", verbose: bool = False) -> str:
    """The answer and the warnings, and if `verbose`, what lies behind them."""
    from phm.report.wording import assessment_rows

    lines = [f"{result.asset} ({result.provenance.calibration.name})", wrapped(result.summary), wrapped(result.advice)]
    rows = assessment_rows(result, verbose)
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
    """List the built-in calibrations and where each holds."""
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
