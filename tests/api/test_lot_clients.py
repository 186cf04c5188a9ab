"""Lots as other programs and people meet them: a generated client, webhooks, the pages, and a server that is killed."""

import datetime
import json
import shutil
import subprocess
import sys
import threading
import time

import httpx
import pytest

from phm.fleet.lots.simulated import SERVICE
from tests.api.receiver import SECRET, listener
from tests.api.servers import WAIT, Server, missing, until
from tests.api.test_lots import CSV, Lot

CLIENT = """
import json, sys
from client import Client
from client.api.assets import add_inspection, list_assets, report_usage
from client.api.lots import import_units, put_lot
from client.models import CrackReading, Lot, NextInspection, Service, UnitRow, Usage

http = Client(sys.argv[1], raise_on_unexpected_status=True, httpx_args={"trust_env": False}, timeout=120)
service = Service(t_min_c=20, t_max_c=105, cycles_per_day=2, cycle_hours=2)
put_lot.sync("L", client=http, body=Lot(service=service))
rows = [UnitRow(asset=name, cycles=900) for name in "abc"]
imported = import_units.sync("L", client=http, body=rows, prefer="wait=100")
assert imported.to_dict().get("added") == 3, imported
report_usage.sync("b", client=http, body=Usage(cycles=1400))
sample = NextInspection(crack=CrackReading(value=0.4), destructive=True)
assert add_inspection.sync("a", client=http, body=sample, prefer="wait=100").result.indicators["crack"].value == 0.4
print(json.dumps([[each.asset, str(each.due.date)] for each in list_assets.sync(client=http, lot="L").items]))
"""


@pytest.mark.slow
def test_a_generated_client_has_every_operation_and_runs_a_lot(tmp_path):
    generator = shutil.which("openapi-python-client") or missing("openapi-python-client on the PATH")
    with Server(tmp_path / "data") as server:
        (tmp_path / "openapi.json").write_text(json.dumps(document := server.http.get("/openapi.json").json()))
        (tmp_path / "config.json").write_text('{"post_hooks": []}')
        options = ["--path", "openapi.json", "--config", "config.json", "--meta", "none", "--output-path", "client"]
        made = subprocess.run([generator, "generate", *options], cwd=tmp_path, capture_output=True, text=True)
        operations = [each["operationId"] for path in document["paths"].values() for each in path.values()]
        modules = [path.stem for path in (tmp_path / "client/api").glob("*/[a-z]*.py")]
        assert sorted(modules) == sorted(operations), made.stdout + made.stderr
        assert "Unable to" not in made.stdout + made.stderr
        run = subprocess.run(
            [sys.executable, "-c", CLIENT, server.address], cwd=tmp_path, capture_output=True, text=True
        )
        assert run.returncode == 0, run.stderr
        wanted = [[name, server.http.get(f"/v1/assets/{name}").json()["due"]["date"]] for name in "bc"]
        assert json.loads(run.stdout) == wanted
    assert {"asset.due", "assessment.done", "assessment.failed", "lot.updated"} <= document["webhooks"].keys()


@pytest.mark.slow
def test_each_unit_is_announced_once_when_it_falls_due(tmp_path, database_url):
    with (
        listener() as (address, got),
        Server(tmp_path, database_url, "--webhook", address, PHM_WEBHOOK_SECRET=SECRET) as server,
    ):

        def events(kind):
            return [event["data"] for _, body in list(got) if (event := json.loads(body))["type"] == kind]

        def due():
            return sorted(each["asset"].split("-")[-1] for each in events("asset.due"))

        lot = Lot(server.http, all_failures_listed=False)
        long_ago = str(datetime.date.today() - datetime.timedelta(3000))
        lot.send(*({"asset": name, "cycles": 1500} for name in "abc"), {"asset": "d", "cycles": 1500, "date": long_ago})
        until(lambda: due() == ["d"])
        for cycles in (6000, 6100):
            assert lot.tell("a", "usage", cycles=cycles).json()["maintenance_required"]
        until(lambda: due() == ["a", "d"])
        lot.send(*({"asset": f"x{number:03}", "cycles": 1500} for number in range(250)))
        lot.tell("b", "inspections", crack=1.0, cycles=1500, destructive=True)
        for number in range(3):
            lot.tell(f"x{number:03}", "inspections", crack=1.0, destructive=True)
        wanted = {each["asset"].split("-")[-1] for each in lot.listed(maintenance_required=True)}
        assert len(wanted) == 250
        until(lambda: set(due()) >= wanted)
        assert len(due()) == len(set(due()))
        assert events("lot.updated")[0]["lot"] == lot.name


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["storing", "updating"])
def test_a_killed_server_leaves_a_lot_whole(tmp_path, database_url, moment):
    count = 120_000
    table = "asset,cycles\n" + "".join(f"u{number},{1000 + number % 2000}\n" for number in range(count))
    with Server(tmp_path, database_url) as server:
        lot = Lot(server.http)
        before = lot.get()["characteristic_life"]["median"]

        def send():
            with pytest.raises(httpx.HTTPError):
                server.http.post(f"{lot.path}/assets", content=table, headers=CSV)

        (sending := threading.Thread(target=send)).start()
        until(server.is_writing if moment == "storing" else lambda: server.http.get(lot.path).json()["pending"])
        time.sleep(0.2 * (moment == "storing"))
        server.process.kill()
        sending.join()
    with Server(tmp_path, database_url) as server:
        lot.http = server.http
        found = lot.get()
        stored = found["counts"]["in_service"]
        assert stored == count or (stored == 0 and moment == "storing")
        assert (found["characteristic_life"]["median"] > before, sum(found["by_urgency"].values())) == (
            stored > 0,
            stored,
        )
        again = server.http.post(f"{lot.path}/assets", content=table, headers=CSV).json()
        assert (again["added"], again["unchanged"]) == (count - stored, stored)


@pytest.mark.slow
def test_a_lot_is_made_filled_sampled_and_closed_in_the_browser(site, page, request):
    page.goto(f"{site.address}/lots")
    for label, value in {
        "Name": "Line 4",
        "Coldest at": 20,
        "Hottest": 105,
        "Cycles a day": 2,
        "Hours a cycle": 2,
    }.items():
        page.get_by_label(label).fill(str(value))
    page.get_by_role("button", name="Make the lot").click()
    for table, shown in (
        ("serial,cycles\nP1,900\nP2,x\n", "row 3"),
        ("serial,cycles\nP1,900\nP2,2000\nP3,2100\n", "3 units added"),
    ):
        page.get_by_label("Units (CSV").set_input_files(
            {"name": "a.csv", "mimeType": "text/csv", "buffer": table.encode()}
        )
        page.get_by_role("button", name="Import").click()
        page.get_by_text(shown).wait_for()
    page.get_by_role("link", name="In service 3").click()
    page.get_by_role("link", name="P3").click()
    page.get_by_label("Cycles at that time").fill("2300")
    page.get_by_role("button", name="Record the outcome").click()
    page.get_by_text("The unit failed at 2,300 cycles").wait_for()
    page.goto(f"{site.address}/asset?name=P2")
    page.get_by_role("link", name="Add a sample").click()
    page.get_by_label("Or a value for each joint").fill("0.5")
    page.get_by_role("button", name="Assess").click()
    page.get_by_role("link", name="Line 4").click()
    page.get_by_text("from 1 sample, 1 failure").wait_for()
    found = site.http.get("/v1/lots/Line 4", headers=WAIT).json()
    assert found["service"] == SERVICE | {"kind": "cycling"}
    assert found["counts"] == {"in_service": 1, "samples": 1, "failed": 1, "removed": 0}

    page.goto(f"{site.address}/calibrations")
    page.get_by_label("Growth table").set_input_files(request.config.rootpath / "docs/campaign/growth.csv")
    page.get_by_label("Name").first.fill("line-4")
    page.get_by_role("button", name="Fit").click()
    page.get_by_role("link", name="fitted here").wait_for()
    page.get_by_label("Calibration file").set_input_files(
        request.config.rootpath / "tests/phm/released/calibration-1.json"
    )
    page.get_by_label("Name").last.fill("old-line")
    page.get_by_role("button", name="Upload").click()
    page.get_by_role("link", name="old-line").wait_for()
