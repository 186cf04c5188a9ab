import datetime
import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import phm
from phm.fleet.lots.simulated import SERVICE, SimulatedLot
from tests.api.servers import WAIT, until
from tests.cases import case

TODAY = datetime.date.today()
CSV = WAIT | {"content-type": "text/csv"}


class Lot:
    """A lot on a server. Its units' names begin with its own."""

    def __init__(self, http, **fields):
        self.http, self.name = http, f"lot-{uuid.uuid4().hex[:8]}"
        self.path = f"/v1/lots/{self.name}"
        made = http.put(self.path, json={"finish": "OSP", "service": SERVICE} | fields)
        assert made.status_code == 201, made.text

    def send(self, *rows):
        rows = [row | {"asset": f"{self.name}-{row['asset']}"} for row in rows]
        return self.http.post(f"{self.path}/assets", json=rows, headers=WAIT)

    def tell(self, unit, what, **fields):
        return self.http.post(f"/v1/assets/{self.name}-{unit}/{what}", json=fields, headers=WAIT)

    def unit(self, unit, **query):
        return self.http.get(f"/v1/assets/{self.name}-{unit}", params=query).json()

    def get(self, part="", **query):
        answer = self.http.get(self.path + part, params=query, headers=WAIT)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def pages(self, **query):
        while True:
            page = self.http.get("/v1/assets", params=query).json()
            yield page
            if page["next_cursor"] is None:
                return
            query["cursor"] = page["next_cursor"]

    def listed(self, **query):
        return [item for page in self.pages(**{"lot": self.name} | query) for item in page["items"]]


@pytest.fixture
def lot(http):
    return Lot(http)


def test_the_service_agrees_with_the_command_for_every_unit(lot):
    simulated = SimulatedLot.drawn(lot.name, 3000, (300, 2000), seed=1, units=150, samples=3)
    imported = lot.http.post(f"{lot.path}/assets", content=simulated.table().to_csv(index=False), headers=CSV)
    assert (imported.status_code, imported.json()["added"], imported.json()["status"]) == (200, 150, "done")
    for sample in simulated.fields()["samples"]:
        body = {"crack": sample["crack"], "destructive": True}
        record = lot.http.post(f"/v1/assets/{sample['asset']}/inspections", json=body, headers=WAIT).json()
        assert record["result"]["equivalent"]["median"] == sample["cycles"]
    offline, found = phm.assess_lot(simulated.fields(), units=simulated.table()), lot.get()
    assert found["characteristic_life"] == pytest.approx(offline.characteristic_life)
    assert found["characteristic_life"]["low"] < 3000 < found["characteristic_life"]["high"]
    failed = int((simulated.life <= simulated.age).sum())
    assert found["counts"] == {"in_service": 147 - failed, "samples": 3, "failed": failed, "removed": 0}
    assert [each["cumulative"] for each in lot.get("/forecast")["by_month"]] == [
        each.cumulative for each in offline.by_month
    ]
    listed, wanted = lot.listed(limit=7), {each.asset: each for each in offline.units}
    assert sorted(each["asset"] for each in listed) == sorted(wanted)
    assert [each["due"]["date"] for each in listed] == [each.due.date for each in offline.units]
    for each in listed:
        assert each["rul"] == pytest.approx(wanted[each["asset"]].rul)
        assert each["assessment"] == record["id"]
    for path in (f"{lot.path}/report", f"/v1/assessments/{imported.json()['assessment']}/report"):
        assert "Failures to expect" in lot.http.get(path).text


def test_usage_moves_the_due_date_and_cannot_run_backwards(lot):
    lot.send({"asset": "a", "cycles": 1000}, *({"asset": number, "cycles": 1000} for number in range(200)))
    before = lot.unit("a")
    assert before["due"]["date"] == str(TODAY + datetime.timedelta(int(before["rul"]["b10"] / 2)))
    assert lot.http.get(f"/v1/assessments/{before['assessment']}").json()["result"]["rul"] == before["rul"]
    after = lot.tell("a", "usage", cycles=2500).json()
    assert after["due"]["date"] < before["due"]["date"]
    assert lot.tell("a", "usage", cycles=2500).json() == after == lot.tell("a", "usage", days=1250).json()
    refused = lot.tell("a", "usage", cycles=2400)
    assert (refused.status_code, refused.json()["error"]["code"]) == (422, "counter_backwards")
    assert lot.unit("a", risk=0.01)["due"]["cycles"] < after["due"]["cycles"] / 4
    hard_used = lot.tell("a", "usage", cycles=2500, cycles_per_day=8).json()
    assert hard_used["due"]["days"] == pytest.approx(after["due"]["days"] / 4)
    assert lot.tell("nobody", "usage", cycles=1).status_code == 404


def test_a_log_counts_once_as_the_service_that_does_its_fatigue(lot):
    lot.send({"asset": "a", "cycles": 100})
    rows = "".join(f"{hour},{105 if hour % 2 else 20}\n" for hour in range(101))  # 50 of the lot's own cycles
    log = lot.http.post("/v1/logs", files={"file": ("week.csv", f"hours,temp_c\n{rows}")}).json()["id"]
    ages = [lot.tell("a", "usage", log=log).json()["equivalent"]["median"] for _ in range(2)]
    assert ages[0] == ages[1] == pytest.approx(150, abs=2)


def test_an_import_is_whole_or_not_at_all_and_a_repeat_changes_nothing(lot):
    rows = [{"asset": "a", "cycles": 900}, {"asset": "b", "cycles": 1500, "status": "failed"}]
    first, state = lot.send(*rows).json(), (lot.get(), lot.listed())
    again = lot.send(*rows).json()
    assert (again["added"], again["updated"], again["unchanged"], again["assessment"]) == (0, 0, 2, first["assessment"])
    assert lot.http.put(lot.path, json={"finish": "OSP", "service": SERVICE}).json() == state[0]
    for row, code in (
        ({"asset": "a", "cycles": 800}, "counter_backwards"),
        ({"asset": "b", "cycles": 1600}, "usage_after_outcome"),
        ({"asset": "d", "cycles": 5, "status": "on loan"}, "invalid_table"),
        ({"asset": "d"}, "invalid_table"),
    ):
        refused = lot.send({"asset": "c", "cycles": 10}, row).json()
        assert (refused["error"]["code"], "request, row 2" in refused["detail"]) == (code, True)
    assert (lot.get(), lot.listed()) == state


def test_a_name_belongs_to_one_lot_or_to_an_asset_of_its_own(lot, http):
    lot.send({"asset": "a", "cycles": 900})
    http.post("/v1/assessments", json=case(imc=3, asset=f"{lot.name}-alone"), headers=WAIT)
    assert lot.send({"asset": "alone", "cycles": 1}).status_code == 409
    assert http.post("/v1/assessments", json=case(imc=3, asset=f"{lot.name}-a")).status_code == 409
    taken = http.post(f"{Lot(http).path}/assets", json=[{"asset": f"{lot.name}-a", "cycles": 901}])
    assert (taken.status_code, lot.name in taken.json()["detail"]) == (409, True)
    assert http.put(lot.path, json={"service": SERVICE}, headers={"If-None-Match": "*"}).status_code == 412
    both = [item["asset"] for page in lot.pages(q=lot.name, limit=1) for item in page["items"]]
    assert sorted(both) == [f"{lot.name}-a", f"{lot.name}-alone"]


def test_outcomes_revise_the_life_and_a_poll_sees_what_has_left(lot):
    lot.send(*({"asset": number, "cycles": 1000 + number} for number in range(30)))
    before, since = lot.get()["characteristic_life"]["median"], datetime.datetime.now(datetime.UTC).isoformat()
    for number in range(4):
        failed = lot.tell(number, "outcome", status="failed", cycles=1100 + 50 * number, cause="open ball").json()
    assert (failed["status"], failed["due"], failed["maintenance_required"]) == ("failed", None, False)
    assert lot.tell(3, "outcome", status="failed", cycles=1250).json()["assessment"] == failed["assessment"]
    assert lot.tell(3, "usage", cycles=1300).json()["error"]["code"] == "usage_after_outcome"
    later = lot.tell(4, "outcome", status="removed", date=str(TODAY + datetime.timedelta(10))).json()
    assert later["equivalent"]["median"] == 1004 + 2 * 10
    assert lot.http.delete(f"/v1/assets/{lot.name}-5").status_code == 204
    found = lot.get()
    assert found["characteristic_life"]["median"] < before / 2
    assert found["counts"] == {"in_service": 24, "samples": 0, "failed": 4, "removed": 1}
    pages = list(lot.pages(lot=lot.name, updated_since=since, limit=13))
    assert sum(len(page["items"]) for page in pages) == 24
    assert [each["reason"] for page in pages for each in page["deleted"]] == [*["failed"] * 4, "removed", "deleted"]
    assert lot.http.delete(lot.path).status_code == 204
    assert (lot.listed(), lot.http.get(lot.path).status_code) == ([], 404)


def test_a_unit_that_was_read_and_stays_in_service_goes_by_its_own_crack(lot):
    lot.send(*({"asset": number, "cycles": 2000} for number in range(20)))
    first = lot.tell(0, "inspections", crack={"value": 0.9, "se": 0.02}).json()
    assert lot.tell(0, "inspections", crack={"value": 0.9, "se": 0.02}).json()["id"] == first["id"]
    own, other = lot.unit(0), lot.unit(1)
    assert own["rul"]["median"] == pytest.approx(2000 / (0.07 + 0.93 * 0.9) - 2000, rel=0.25)
    assert (own["urgency"], own["status"], len(own["inspections"])) == ("urgent", "in service", 1)
    assert other["rul"]["median"] > 1.5 * own["rul"]["median"]
    lot.tell(0, "inspections", crack={"value": 0.3, "se": 0.02})
    assert (lot.get()["counts"]["samples"], lot.unit(0)["urgency"]) == (1, "plan")


def test_a_sample_whose_image_cannot_be_read_leaves_the_life_as_it_was(server, lot):
    lot.send({"asset": "a", "cycles": 2000}, {"asset": "b", "cycles": 2000})
    before, reading = lot.get()["characteristic_life"], server.reading(4.0)
    assert (
        lot.tell("a", "inspections", imc={"images": reading["images"]}, destructive=True).json()["status"] == "failed"
    )
    assert (lot.get()["characteristic_life"], lot.unit("a")["status"]) == (before, "sectioned")
    assert lot.tell("a", "inspections", imc=reading, destructive=True).json()["status"] == "done"
    assert lot.get()["samples"][0]["readings"]["imc"]["value"] == pytest.approx(4.0, rel=0.03)


def test_predictions_are_scored_as_they_stood_with_the_survivors(lot):
    lot.send(*({"asset": number, "cycles": 1000} for number in range(10)))
    assert lot.get("/evaluation")["fleet"]["predictions"] == 0
    rul = lot.unit(0)["rul"]
    truths = [round(rul["median"] * 1.05), round(rul["low"] / 2), round(rul["median"] * 1.5)]
    for number, truth in enumerate(truths):  # each failure revises the lot, which must not flatter the next one's score
        lot.tell(number, "outcome", status="failed", cycles=1000 + truth)
    lot.tell(3, "outcome", status="removed", cycles=1000 + round(rul["median"]) - 1)
    lot.tell(4, "usage", cycles=1000 + round(2 * rul["high"]))
    found = lot.get("/evaluation")
    fleet, truths = found["fleet"], np.array([*truths, round(2 * rul["high"])])
    assert (fleet["failed"], fleet["survivors"], fleet["outlived"]) == (3, 2, 1)
    assert fleet["relative_accuracy"] == pytest.approx(np.mean(1 - abs(rul["median"] - truths) / truths), abs=1e-3)
    assert fleet["alpha_lambda"] == 1 / 4
    # The unit that was removed at its median has a chance of 45 in 50 to end within its interval.
    assert fleet["coverage"] == pytest.approx((1 + 0 + 1 + 0.9 + 0) / 5, abs=1e-3)


def test_reports_that_come_at_once_are_all_counted(lot):
    lot.send(*({"asset": number, "cycles": 500} for number in range(24)))
    with ThreadPoolExecutor(6) as pool:
        sent = list(pool.map(lambda number: lot.tell(number, "usage", cycles=600 + number % 3), range(24)))
    assert {each.status_code for each in sent} == {200}
    until(lambda: lot.get()["pending"] == 0)  # a revision between two pages would reorder the units
    assert sorted(each["equivalent"]["median"] for each in lot.listed(limit=5)) == sorted([600, 601, 602] * 8)
    assert lot.get()["counts"]["in_service"] == 24


def test_names_stay_text(lot):
    names = ['=1+1;"<script>alert(1)</script>"', "back\\slash, {é} 100%", "NULL", "a/b?c#d"]
    sent = lot.http.post(f"{lot.path}/assets", json=[{"asset": f"{name} {lot.name}", "cycles": 9} for name in names])
    assert sent.json()["added"] == 4
    assert sorted(each["asset"] for each in lot.listed()) == sorted(f"{name} {lot.name}" for name in names)
    unit = {"name": f"{names[0]} {lot.name}"}
    for path, query in (("/", {"lot": lot.name}), ("/asset", unit), (f"{lot.path}/report", {})):
        assert "&lt;script&gt;alert(1)" in (page := lot.http.get(path, params=query).text), path
        assert "<script>alert" not in page
    assert "\"'=1+1" in lot.http.get("/v1/assets.csv", params={"lot": lot.name}).text
    for body in (b"", b"[]", b"[1]", b'{"asset": "a"}', json.dumps([{"asset": "a\nb", "cycles": 1}]).encode()):
        assert lot.http.post(f"{lot.path}/assets", content=body).status_code == 422, body
    until(lambda: lot.get()["pending"] == 0)
    assert lot.http.delete(lot.path).status_code == 204  # other tests on this server search for "%"


def test_a_calibration_is_fitted_from_uploads_that_name_no_files(http, request):
    tables = request.config.rootpath / "docs/campaign"
    files = {
        "file": ("growth.csv", (tables / "growth.csv").read_bytes()),
        "life": ("lives.csv", (tables / "lives.csv").read_bytes()),
    }
    fitted = http.post("/v1/calibrations/fit", files=files, data={"name": "Line 7"})
    assert (fitted.status_code, fitted.json()["name"]) == (201, "line-7"), fitted.text
    assert (
        http.post("/v1/calibrations/fit", files=files, data={"name": "Line 7"}).json()["sha256"]
        == fitted.json()["sha256"]
    )
    assert Lot(http, calibration="line-7").get()["provenance"]["calibration"]["sha256"] == fitted.json()["sha256"]
    assert "Weibull" in http.get("/v1/calibrations/line-7/report").text
    naming = {"file": ("growth.csv", "indicator,temp_c,hours,image\nimc,125,100,a.tif\n")}
    assert (
        http.post("/v1/calibrations/fit", files=naming, data={"name": "x"}).json()["error"]["code"]
        == "paths_not_allowed"
    )
