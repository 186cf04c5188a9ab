import csv
import datetime
import io
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

import phm
from phm.assessing.analysis import analyse
from tests.api.servers import WAIT
from tests.cases import COLD, HOT, case, imc_after, reading

DAILY = HOT | {"cycles_per_day": 2}


def assessed(http, content):
    record = http.post("/v1/assessments", json=content, headers=WAIT).json()
    assert record["status"] == "done", record
    return record


def inspection(elapsed, **more):
    return {"elapsed": elapsed, "imc": reading(imc_after(500 + elapsed)), **more}


def test_new_inspections_update_the_rul_from_the_whole_history(http, asset):
    assessed(http, case(HOT | {"cycles": 500}, imc=imc_after(500), asset=asset))
    with ThreadPoolExecutor(2) as pool:  # sent at once, by the two ways that there are
        sent = [
            pool.submit(http.post, f"/v1/assets/{asset}/inspections", json=inspection(300), headers=WAIT),
            pool.submit(
                http.post, "/v1/assessments", json={"asset": asset, "inspections": [inspection(700)]}, headers=WAIT
            ),
        ]
    assert [each.result().json()["status"] for each in sent] == ["done", "done"]
    whole = case(HOT | {"cycles": 1200}, imc=1, inspections=[inspection(each) for each in (0, 300, 700)])
    found = http.get(f"/v1/assets/{asset}").json()
    assert found["rul"] == pytest.approx(phm.assess(whole).rul.model_dump())
    assert (len(found["inspections"]), len(found["history"]), found["pending"]) == (3, 3, 0)


def test_a_failed_inspection_leaves_the_history_whole_and_the_asset_in_doubt(server, http, asset):
    assessed(http, case(imc=imc_after(500), asset=asset))
    unscaled = {"elapsed": 300, "imc": {"images": server.reading(3.0)["images"]}}
    record = http.post(f"/v1/assets/{asset}/inspections", json=unscaled, headers=WAIT).json()
    assert (record["status"], record["error"]["code"]) == ("failed", "unknown_scale")
    found = http.get(f"/v1/assets/{asset}").json()
    assert (found["error"], found["urgency"], found["maintenance_required"]) == (record["error"], "review", None)
    http.post(f"/v1/assets/{asset}/inspections", json=inspection(100), headers=WAIT)
    assert http.get(f"/v1/assets/{asset}").json()["error"] == record["error"]
    http.post(f"/v1/assets/{asset}/inspections", json=inspection(300), headers=WAIT)
    found = http.get(f"/v1/assets/{asset}").json()
    assert (len(found["inspections"]), found["error"], found["maintenance_required"]) == (3, None, False)
    assert http.post(f"/v1/assets/no {asset}/inspections", json=inspection(300)).status_code == 404


def test_an_old_case_cannot_roll_an_asset_back_unnoticed_and_a_retired_one_leaves(http, asset):
    first = case(imc=imc_after(500), asset=asset)
    assessed(http, first)
    assessed(http, {"asset": asset, "inspections": [inspection(300)]})
    assert [assessed(http, first)["result"]["urgency"] for _ in range(2)] == ["review", "routine"]
    refused = http.post("/v1/assessments", json=case(COLD, asset=asset, inspections=[inspection(300)]))
    assert "rewrite its past" in refused.json()["detail"]
    assert [http.request(method, f"/v1/assets/{asset}").status_code for method in ("DELETE", "GET")] == [204, 404]
    assert (
        http.post("/v1/assessments", json=case(imc=1, inspections=[inspection(0, date="2999-01-01")])).status_code
        == 422
    )


def test_the_due_date_follows_the_chosen_risk(http, asset):
    today = datetime.date.today()
    content = case(DAILY, imc=1, asset=asset, inspections=[inspection(0, date=str(today - datetime.timedelta(100)))])
    assessed(http, content)
    remaining = analyse(phm.Case(**content)).forecast.remaining
    for risk, required in ((0.0015, True), (0.03, False), (0.1, False), (0.6, False)):
        found = http.get(f"/v1/assets/{asset}", params={"risk": risk}).json()
        assert found["due"]["cycles"] == pytest.approx(remaining.quantile(risk), rel=0.005)
        assert found["due"]["date"] == str(today + datetime.timedelta(int(found["due"]["cycles"] / 2) - 100))
        assert found["maintenance_required"] is required


def test_the_fleet_is_paged_by_urgency_and_filtered(http, asset):
    fleet = {
        "urgent": case(DAILY, imc=imc_after(3000)),
        "overdue": case(DAILY, imc=1, inspections=[inspection(0, date="2001-01-01")]),
        "unknown": case(COLD, imc=1.01),
        "plan": case(DAILY, imc=imc_after(1900)),
        "sooner": case(DAILY, imc=imc_after(900)),
        "later": case(DAILY, imc=imc_after(300)),
    }
    for name in sorted(fleet):
        assessed(http, fleet[name] | {"asset": f"{asset} {name}"})

    def names(**query):
        found, query = [], {"q": asset.upper(), "limit": 4, **query}
        while True:
            page = http.get("/v1/assets", params=query).json()
            found += [each["asset"].split()[-1] for each in page["items"]]
            if page["next_cursor"] is None:
                return found
            query["cursor"] = page["next_cursor"]

    assert names() == list(fleet)
    assert names(maintenance_required=True) == ["urgent", "overdue"]
    assert names(urgency=["plan", "overdue"]) == ["overdue", "plan"]
    assert http.get("/v1/assets", params={"maintenance_required": True, "risk": 0.01}).status_code == 422
    assert names(urgency="plan", maintenance_required=True) == names(q="%") == []
    assert names(due_before="2010-01-01") == ["overdue"]
    since = datetime.datetime.now(datetime.UTC).isoformat()
    assessed(http, fleet["later"] | {"asset": f"{asset} later"})
    assert names(updated_since=since) == ["later"]
    assert http.get("/v1/assets", params={"cursor": "WzEsMl0"}).json()["error"]["code"] == "invalid_cursor"


def test_a_hostile_name_stays_text(http, asset):
    name = f'=HYPERLINK("x");<script>alert(1)</script>/é?#%20 {asset}'
    record = assessed(http, case(imc=3, asset=name, notes="<script>alert(2)</script>\0"))
    assert http.get(f"/v1/assets/{quote(name, safe='')}").json()["asset"] == name
    text = http.get("/v1/assets.csv", params={"q": asset}).content.decode("utf-8-sig")
    assert [row["asset"] for row in csv.DictReader(io.StringIO(text))] == ["'" + name]
    pages = [("/", {"q": name}), ("/asset", {"name": name}), ("/new", {"asset": name}), ("/assessments", {})]
    for path, query in [*pages, (f"/assessments/{record['id']}", {}), (f"/v1/assessments/{record['id']}/report", {})]:
        page = http.get(path, params=query).text
        assert "&lt;script&gt;alert(1)" in page, path
        assert "<script>alert" not in page, path
    assert http.post("/v1/assessments", json=case(imc=3, asset="a\r\nb: c")).status_code == 422
