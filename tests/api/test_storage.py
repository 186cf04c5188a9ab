import itertools
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from api.settings import Settings
from api.storage.database import FILE_NAME, open_database
from api.storage.tables import metadata
from phm import PhmError
from tests.api.servers import WAIT, Server
from tests.cases import case, imc_after, reading

RELEASED = Path(__file__).parent / "released"


def test_the_migrations_make_the_tables_that_the_code_uses(tmp_path, database_url):
    with closing(open_database(Settings(tmp_path, database_url))) as database, database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_newer_database_is_refused_untouched(tmp_path, database_url):
    with closing(open_database(Settings(tmp_path, database_url))) as database, database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(PhmError, match="newer than this release"):
        open_database(Settings(tmp_path, database_url))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def assert_holds_the_first_formats_sample(server):
    """It was made with one asset of two inspections, one of them from an image, and an evaluation."""
    expected = json.loads((RELEASED / "answers-1.json").read_text(encoding="utf-8"))
    server.http.headers["Authorization"] = f"Bearer {expected['key']}"
    for path, answer in expected["answers"].items():
        found = server.http.get(path).json()
        assert {key: found[key] for key in answer} == answer, path
    asset = server.http.get("/v1/assets/sample").json()
    assert "sample" in server.http.get(f"/v1/assessments/{asset['assessment']}/report").text
    stored = server.http.get(f"/v1/assessments/{asset['assessment']}").json()
    again = {name: value for name, value in stored["case"].items() if name != "asset"}
    again = server.http.post(
        "/v1/assessments", json=again | {"calibration": stored["calibration_sha256"]}, headers=WAIT
    )
    # The image is measured anew, which is good to about 0.5 %, and the age goes with the square of the growth.
    for field, end in itertools.product(("equivalent", "rul"), ("median", "low", "high")):
        assert again.json()["result"][field][end] == pytest.approx(stored["result"][field][end], rel=0.015)
    later = {"elapsed": 800, "imc": reading(imc_after(1300))}
    record = server.http.post("/v1/assets/sample/inspections", json=later, headers=WAIT).json()
    assert len(record["result"]["indicators"]["imc"]["readings"]) == 3


def test_a_database_of_the_first_format_opens_whole(tmp_path):
    shutil.copytree(RELEASED / "images", tmp_path / "images")
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.executescript((RELEASED / "database-1.sql").read_text(encoding="utf-8"))
    with Server(tmp_path) as server:
        assert_holds_the_first_formats_sample(server)


def test_a_database_of_the_second_format_opens_whole(tmp_path):
    """It was made with a cracked asset, and a report of one image that was measured by calipers."""
    shutil.copytree(RELEASED / "images", tmp_path / "images")
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.executescript((RELEASED / "database-2.sql").read_text(encoding="utf-8"))
    with Server(tmp_path) as server:
        for path, answer in json.loads((RELEASED / "answers-2.json").read_text(encoding="utf-8")).items():
            found = server.http.get(path).json()
            assert {key: found[key] for key in answer} == answer, path
            assert "cracked" in server.http.get(f"{path}/report").text


def test_a_database_of_the_third_format_opens_whole(tmp_path):
    """It was made with a lot that has a sample and a failure, and with a simulation."""
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.executescript((RELEASED / "database-3.sql").read_text(encoding="utf-8"))
    with Server(tmp_path) as server:
        for path, answer in json.loads((RELEASED / "answers-3.json").read_text(encoding="utf-8")).items():
            assert_holds(server.http.get(path).json(), answer)
            assert server.http.get(f"{path}/report").is_success
        assert server.http.get("/v1/assets/U0").json()["rul"]["median"] > 0


def assert_holds(found, released):
    """Later releases may add fields."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert_holds(found[key], value)
    elif isinstance(released, list):
        for pair in zip(found, released, strict=True):
            assert_holds(*pair)
    else:
        assert found == released


@pytest.mark.slow
def test_a_backup_of_the_first_format_is_restored_and_backed_up_again(tmp_path, database_url, phm_cli, monkeypatch):
    monkeypatch.setenv("PHM_DATABASE_URL", database_url or "")
    assert phm_cli("restore", RELEASED / "backup-1.zip", "--data", "first").exit_code == 0
    assert "not empty" in phm_cli("restore", RELEASED / "backup-1.zip", "--data", "first").stderr
    (tmp_path / "first/calibrations").mkdir()
    shutil.copy(RELEASED.parents[1] / "phm/released/calibration-1.json", tmp_path / "first/calibrations/line-2.json")
    with Server(tmp_path / "first", database_url) as server:
        server.phm("backup", tmp_path / "again.zip")
        assert_holds_the_first_formats_sample(server)
    monkeypatch.delenv("PHM_DATABASE_URL")
    assert phm_cli("restore", "again.zip", "--data", "second").exit_code == 0
    with Server(tmp_path / "second") as server:
        assert_holds_the_first_formats_sample(server)
        found = server.http.post("/v1/rul", json=case(imc=2, calibration="line-2")).json()
        assert found["characteristic_life"] == pytest.approx(2000)


def test_a_damaged_backup_restores_nothing(tmp_path, phm_cli):
    content = bytearray((RELEASED / "backup-1.zip").read_bytes())
    content[content.index(b"IDAT") + 50] ^= 1
    (tmp_path / "damaged.zip").write_bytes(content)
    assert "nothing was restored" in phm_cli("restore", "damaged.zip").stderr
    assert phm_cli("restore", RELEASED / "backup-1.zip").exit_code == 0
    next((tmp_path / "phm-data/images").glob("*/*")).write_text("rot")
    assert "is damaged" in phm_cli("backup", "new.zip").stderr
    assert not (tmp_path / "new.zip").exists()
