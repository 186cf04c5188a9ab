"""A stored case with its files, as a zip archive in which `phm assess case.json` repeats the assessment."""

import itertools
import json
import re
import zipfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path, PurePosixPath

from api.storage.blobs import Stored
from api.storage.calibrations import Named
from api.storage.folders import file_name, with_sidecar
from phm.cases.case import Fields
from phm.cases.references import Kind, renamed

CASE_FILE = "case.json"
LIST_OF_NUMBERS = re.compile(r"\[\n[-+.,0-9e\s]+\]")  # a line break is never inside a JSON string


def write_case(path: Path, fields: Fields, files: Mapping[str, Stored], calibration: Named) -> None:
    """Write the archive. Files keep their names, in a folder for the joint as built and one for each inspection."""
    places: dict[str, PurePosixPath] = {}
    stems: set[tuple[str, str]] = set()

    def place(folder: str, _: Kind, key: str) -> str:
        if key not in places:
            # Two files of one stem cannot share a folder, since one would take the other's side-car.
            name = PurePosixPath(file_name(files[key]))
            folders = itertools.chain([folder], (f"{folder}/{number}" for number in itertools.count(2)))
            free = next(each for each in folders if (each, name.stem.casefold()) not in stems)
            stems.add((free, name.stem.casefold()))
            places[key] = free / name
        return str(places[key])

    stages = {"as-built": fields.get("baseline") or {}}
    stages |= {f"inspection-{number}": each for number, each in enumerate(fields["inspections"], start=1)}
    for folder, stage in stages.items():
        renamed({"inspections": [stage]}, partial(place, folder))
    case = renamed(fields, partial(place, "service"))
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
        if calibration.origin == "built in":
            case["calibration"] = calibration.name
        else:
            case["calibration"] = f"calibration.{'json' if _is_json(calibration.content) else 'toml'}"
            archive.writestr(case["calibration"], calibration.content)
        archive.writestr(CASE_FILE, _readable(case))
        for key, where in places.items():
            for source, target in with_sidecar(files[key], where):
                archive.write(source, str(target))


def _is_json(content: bytes) -> bool:
    return content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")  # after any byte-order mark


def _readable(case: Fields) -> str:
    """Indented, with each point or line on one row."""
    text = json.dumps(case, indent=2, ensure_ascii=False)
    return LIST_OF_NUMBERS.sub(lambda numbers: json.dumps(json.loads(numbers[0])), text) + "\n"
