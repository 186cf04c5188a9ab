"""The example that `phm demo` writes and assesses."""

import hashlib
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from image_tools.overlay import as_png
from image_tools.simulate import Imaging, Section, ball_section, layer_section, particle_section, with_data_bar
from models.growth import DAMAGE_POWER, size_from_damage
from phm.calibration import DEFAULT, builtin
from phm.cases.result import Assessment
from phm.core.errors import PhmError
from phm.core.files import reason, write_file
from phm.core.indicator_names import SIZES, IndicatorName
from phm.duty.conditions import Conditions
from phm.duty.growth_laws import Joint, growth_law
from phm.fleet.demo_fleet import simulated_lot
from phm.library.assessments import assess

TRUE_CYCLES = 2191.5  # two a day for three years
TRUE_CYCLE = Conditions("cycling", np.array([57.5]), 75.0, 2.0, 0.25)
AS_BUILT_UM: dict[IndicatorName, float] = {"phase": 1.25, "imc": 1.3}
FIELDS = 2
MEASURED_CYCLES = 500.0
THESIS_HOURS = 504.0
CRACKED_BALL = "cracked-ball.png"  # another joint, which no case uses
MANIFEST = ".written.json"

CASE = """\
# An example to edit. Paths are relative to this file.
asset = "DEMO-0001"
notes = "An engine controller after three years on the road. The images are simulated."
alloy = "SAC305"                  # or Sn63Pb37
finish = "OSP"                    # on copper: OSP, ImmSn, ImmAg, HASL. On nickel: ENIG, ENEPIG

[service]                         # what it has been through; leave out what is not known
t_min_c = 20                      # at the joint, in °C
t_max_c = 95
cycles_per_day = 2
cycle_hours = 2                   # one cycle's length
dwell_hours = 0.5                 # of which at t_max_c
years = 3                         # without this, the images alone give the age

[baseline]                        # an unused joint of the same build, if you have one
imc = { images = ["as-built/imc-*.tif"] }       # add um_per_px = 0.1 if the files hold no scale
phase = { images = ["as-built/phase-*.tif"] }   # or numbers in µm: { value = 1.25, se = 0.01 }

[[inspections]]
imc = { images = ["returned/imc-*.tif"] }
phase = { images = ["returned/phase-*.tif"] }

# [mission]                       # what comes next; by default, more of the same
# t_min_c = 0
# t_max_c = 100

[report]                          # printed at its head
# analyst = "Your name"
part = "U12, corner ball"
reference = "Demo"
"""

MEASURED_CASE = """\
# A real SAC305 joint on copper: Sun et al., ChinaXiv 201703.01084.
asset = "Sun et al., SAC305 after 500 cycles"
notes = '''The published mean thicknesses. Their errors are not given, so 5 % is assumed.
This joint is one of the sources of the default growth rate, so it is no independent test.'''
finish = "copper"

[service]
t_min_c = -55
t_max_c = 125
cycle_hours = 1
# cycles = 500                    # the true age, left out so that the layer has to tell it

[baseline]
imc = 2.15

[[inspections]]
imc = 4.40
"""

THESIS_CASE = """\
# Measured on PBGA 256 after 504 h at 125 °C: K. M. Mirza, PhD dissertation, Auburn University, 2016,
# Tables 3-6 (Ag3Sn damage 0.192) and 3-7 (IMC damage 3.20).
asset = "Mirza 2016, PBGA 256 aged at 125 °C"
notes = '''The source gives damage, not sizes: the 1 µm baselines and the errors are nominal.
The calibration was fitted to these data, so this is no independent test.'''
calibration = "sac305-pbga256"

[service]
kind = "aging"
temp_c = 125

[baseline]
imc = { value = 1.0, se = 0.02 }
phase = { value = 1.0, se = 0.01 }

[[inspections]]
imc = { value = 4.20, se = 0.08 }
phase = { value = 1.0449, se = 0.01 }

[mission]
t_min_c = 0
t_max_c = 100
"""

LOT = """\
# A simulated lot, for `phm lot`. Its true characteristic life is {life:,.0f} cycles.
lot = "{name}"
notes = "Engine controllers. The units and the cracks are simulated."
units = "units.csv"               # asset; cycles, days or since; status: in service, failed or removed
finish = "OSP"

[service]
{service}
"""
SAMPLE = """
[[samples]]
asset = "{asset}"
cycles = {cycles:.0f}
crack = {{ value = {crack[value]}, se = {crack[se]} }}
"""


@dataclass(frozen=True)
class Example:
    """`true_age` is None once the user has changed what it was true of."""

    case: Path
    origin: str
    assessment: Assessment
    true_age: float | None
    report: Path


class _Folder:
    """A folder that remembers what the demo wrote, so that it never overwrites anything else."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._written = dict(json.loads((path / MANIFEST).read_bytes()))
        except (OSError, ValueError, TypeError):
            self._written = {}

    def untouched(self, name: str) -> bool:
        return (self.path / name).is_file() and self._written.get(name) == self._hash(name)

    def add(self, name: str, content: bytes) -> None:
        if not (self.path / name).exists():
            write_file(self.path / name, content)
            self.record(name)

    def free_name(self, stem: str) -> str:
        name, number = f"{stem}.html", 1
        while (self.path / name).exists() and not self.untouched(name):
            number += 1
            name = f"{stem}-{number}.html"
        return name

    def record(self, name: str) -> None:
        self._written[name] = self._hash(name)
        write_file(self.path / MANIFEST, json.dumps(self._written, indent=1).encode())

    def _hash(self, name: str) -> str:
        try:
            return hashlib.sha256((self.path / name).read_bytes()).hexdigest()
        except OSError as error:
            raise PhmError("unreadable_file", f"{self.path / name}: {reason(error)}") from None


def run_demo(path: Path) -> Iterator[Example]:
    """Write whatever is missing from the folder, and assess each case."""
    folder = _Folder(path)
    for stage, cycles in (("as-built", 0.0), ("returned", TRUE_CYCLES)):
        for indicator in SIZES:
            for field in range(1, FIELDS + 1):
                name = f"{stage}/{indicator}-{field}.tif"
                if not (path / name).exists():
                    folder.add(name, _tiff(_section(indicator, cycles, seed=field + round(cycles))))
    if not (path / CRACKED_BALL).exists():
        folder.add(CRACKED_BALL, as_png(Image.fromarray(ball_section(0.25, 0.1, voids=2, scratches=2).pixels)))
    _add_lot(folder)
    for name, text, origin, truth, stem in (
        ("case.toml", CASE, "simulated images", TRUE_CYCLES, "report"),
        ("measured.toml", MEASURED_CASE, "published values of a real joint", MEASURED_CYCLES, "measured-report"),
        ("thesis.toml", THESIS_CASE, "values measured in Mirza's thesis", THESIS_HOURS, "thesis-report"),
    ):
        folder.add(name, text.encode())
        report = folder.free_name(stem)
        result = assess(path / name, report=path / report)
        folder.record(report)
        images = [image.file for image in result.provenance.images]
        same = (path / name).read_bytes() == text.encode() and all(map(folder.untouched, images))
        yield Example(path / name, origin if same else "as edited", result, truth if same else None, path / report)


def _add_lot(folder: _Folder) -> None:
    fields = (lot := simulated_lot()).fields()
    service = "\n".join(f"{name} = {value}" for name, value in fields["service"].items())
    text = LOT.format(name=lot.name, life=lot.true_life, service=service)
    folder.add("lot.toml", (text + "".join(SAMPLE.format(**each) for each in fields["samples"])).encode())
    folder.add("units.csv", lot.table().to_csv(index=False).encode())


def _section(indicator: IndicatorName, cycles: float, seed: int) -> Section:
    law = growth_law(builtin(DEFAULT).calibration, indicator, TRUE_CYCLE, Joint(AS_BUILT_UM))
    damage = law.growth.damage(cycles)
    size_um = float(size_from_damage(damage, AS_BUILT_UM[indicator], DAMAGE_POWER[indicator])[0])
    imaging = Imaging(noise=5.0, shading=0.12, scratches=2)
    if indicator == "phase":
        return particle_section(size_um, seed=seed, imaging=imaging, voids=1, grain_contrast=6.0)
    tilt = np.random.default_rng(seed).uniform(-8, 8)
    return layer_section(size_um, seed=seed, imaging=imaging, tilt_deg=tilt, cu3sn_share=0.3 if cycles else 0.0)


def _tiff(section: Section) -> bytes:
    """An ImageJ TIFF, which carries its own scale."""
    file, per_um = io.BytesIO(), 1.0 / section.um_per_px
    tifffile.imwrite(file, with_data_bar(section), imagej=True, resolution=(per_um, per_um), metadata={"unit": "um"})
    return file.getvalue()
