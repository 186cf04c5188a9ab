import json
import re
from pathlib import Path

import pytest

import phm
from tests.api.servers import WAIT, layer_png
from tests.cases import HOT, case, imc_after, reading

OWN = Path(__file__).parents[1] / "phm/released/calibration-1.json"
PREDICTIONS = "unit,time,rul,end_of_life\na,0,900,1000\na,500,460,1000\na,750,250,1000\n"


def code(response):
    assert response.headers["content-type"] == "application/problem+json"
    return response.status_code, response.json()["error"]["code"]


def test_both_routes_give_the_librarys_assessment(http, asset):
    content = case(phase=1.07, imc=4.7, asset=asset)
    expected = phm.assess(content).model_dump(mode="json")
    assert http.post("/v1/rul", json=content).json() == expected
    assert http.get("/v1/assessments", params={"asset": asset}).json()["items"] == []
    accepted = http.post("/v1/assessments", json=content)
    assert accepted.status_code == 202
    record = http.get(accepted.headers["location"], headers=WAIT).json()
    assert (record["status"], record["result"], record["error"]) == ("done", expected, None)
    assert expected["summary"] in http.get(accepted.headers["location"] + "/report").text


def _place_in_a_lots_life(path):
    return next(
        (place for place, end in enumerate(("/{lot}", "/assets", "/usage", "/outcome")) if path.endswith(end)), 9
    )


def test_every_example_in_openapi_works(http):
    schema = http.get("/openapi.json").json()
    for name in re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(schema)):
        assert name in schema["components"]["schemas"]
    assert schema["components"]["schemas"]["Case"]["properties"]["confidence"]["maximum"] == 0.99
    tried, units = 0, schema["paths"]["/v1/lots/{lot}/assets"]["post"]["requestBody"]["content"]["application/json"]
    unit = units["example"][0]["asset"]
    for path, operations in sorted(schema["paths"].items(), key=lambda pair: _place_in_a_lots_life(pair[0])):
        method = "put" if "put" in operations else "post"
        body = operations.get(method, {}).get("requestBody", {}).get("content", {}).get("application/json", {})
        if body.get("example"):
            asset = unit if path.endswith(("/usage", "/outcome")) else "ECU-0417"
            answer = http.request(method, path.format(asset=asset, lot="example"), json=body["example"], headers=WAIT)
            assert answer.is_success, (path, answer.text)
            assert not answer.json().get("error"), path
            tried += 1
    assert tried >= 20


def test_the_api_page_needs_no_internet(http):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs").text)
    assert addresses
    assert all(address.startswith("/") and http.get(address).is_success for address in addresses)


@pytest.mark.parametrize("route", ["/v1/rul", "/v1/assessments"])
def test_refusals_are_problem_details(http, route):
    bodies = [
        (json.dumps(case(imc=float("nan"))), 422, "invalid_case"),
        (json.dumps(case(imc=2, asset="\ud800")), 422, "invalid_case"),
        (json.dumps(case(imc=2) | {"\ud800": 1}), 422, "invalid_case"),
        (json.dumps(case(imc=2, calibration=str(OWN))), 422, "unknown_calibration"),
        (json.dumps(case(imc=2, inspections=[{"imc": 2}] * 101)), 422, "invalid_case"),
        ("[]", 422, "invalid_case"),
        ("", 422, "invalid_case"),
        (" " * 1_000_001, 413, "too_large"),
        (iter([b" " * 600_000] * 2), 413, "too_large"),
    ]
    for body, *expected in bodies:
        assert code(http.post(route, content=body)) == tuple(expected)


def test_a_request_can_name_no_path(server, http, tmp_path):
    path = tmp_path / "secret.png"
    path.write_bytes(layer_png(3.0)[0])
    name, known = str(path), server.reading(3.0)
    readings = [{"images": [name]}, {"fields": [{"images": [name]}]}]
    readings += [known | {key: name} for key in ("mask", "model", "sidecars")] + [known | {"model": known["images"][0]}]
    cases = [case(imc=2, inspections=[{"imc": each}]) for each in readings]
    cases += [case(imc=2, inspections=[{"strain": {"reference": name, "deformed": name}}]), case({"log": name}, imc=2)]
    for content in [*cases, case(imc=2, life=name), case(imc=2, mission={"log": name})]:
        for route in ("/v1/rul", "/v1/assessments"):
            assert http.post(route, json=content).status_code == 422
    assert code(http.post("/v1/rul", json=cases[0])) == (422, "images_not_allowed")
    assert code(http.post("/v1/measurements", json={"imc": readings[0]})) == (422, "unknown_image")


def test_images_are_kept_by_content_and_assessed_by_id(server, http, asset):
    before, after = server.reading(1.5, "../../new*[1].png"), server.reading(6.0, "returned.png")
    assert server.reading(1.5, "again.png") == before
    assert (server.data / "images" / after["images"][0][:2] / after["images"][0]).read_bytes() == layer_png(6.0)[0]
    content = case(asset=asset, baseline={"imc": before}, inspections=[{"imc": after}])
    record = http.post("/v1/assessments", json=content, headers=WAIT).json()
    assert record["result"]["indicators"]["imc"]["damage"] == pytest.approx(3.0, rel=0.05)
    assert not any("/" in image["file"] for image in record["result"]["provenance"]["images"])
    again = record["case"] | {"calibration": record["calibration_sha256"]}
    assert http.post("/v1/assessments", json=again, headers=WAIT).json()["result"] == record["result"]


def test_a_side_car_gives_the_scale(http, reference):
    for image in (path for path in (reference / "microscopes").glob("*") if path.with_suffix(".txt").exists()):
        if image.suffix != ".txt":
            files = {"file": ("a.tif", image.read_bytes()), "sidecar": ("b", image.with_suffix(".txt").read_bytes())}
            bare, whole = (http.post("/v1/images", files=each).json() for each in ({"file": files["file"]}, files))
            assert whole["scale_source"] in image.name
            assert whole["id"] != bare["id"]


def test_what_is_no_image_is_refused_and_not_kept(server, http):
    before = set(server.data.rglob("images/*/*"))
    answer = http.post("/v1/images", files={"file": ("notes.png", b"not an image")})
    assert code(answer) == (422, "unreadable_image")
    assert answer.json()["detail"].startswith("notes.png: ")
    assert code(http.post("/v1/images", data={"file": "text"})) == (422, "invalid_request")
    assert set(server.data.rglob("images/*/*")) == before


def test_an_uploaded_log_serves_as_the_mission(http, asset):
    log = "hours,temp_c\n" + "".join(f"{step / 2},{50 + 100 * (step % 2)}\n" for step in range(49))
    uploaded = http.post("/v1/logs", files={"file": ("bay.csv", log)}).json()
    assert uploaded["profile"]["cycles"] == 24
    content = case(imc=imc_after(1000), asset=asset, mission={"log": uploaded["id"]})
    found = http.post("/v1/assessments", json=content, headers=WAIT).json()["result"]
    assert found["rul_days"]["median"] == pytest.approx(phm.assess(case(imc=imc_after(1000))).rul.median / 24, rel=0.01)


def test_an_idempotency_key_makes_one_record(http, asset):
    key, content = {"Idempotency-Key": asset}, case(imc=3, asset=asset)
    first, second = (http.post("/v1/assessments", json=content, headers=key).json()["id"] for _ in range(2))
    assert first == second
    other = http.post("/v1/assessments", json=case(imc=4, asset=asset), headers=key)
    assert code(other) == (422, "idempotency_key_reused")
    assert len(http.get("/v1/assessments", params={"asset": asset}).json()["items"]) == 1


def test_a_calibration_can_be_uploaded_but_never_replaced(http, asset):
    name = {"name": asset.replace(" ", "-")}
    for _ in range(2):
        assert http.post("/v1/calibrations", params=name, content=OWN.read_bytes()).status_code == 201
    found = http.post("/v1/rul", json=case(imc=2, calibration=name["name"])).json()
    assert found["characteristic_life"] == pytest.approx(2000)
    assert http.get(f"/v1/calibrations/{found['provenance']['calibration']['sha256']}").content == OWN.read_bytes()
    assert code(http.post("/v1/calibrations", params=name, content=OWN.read_bytes() + b" ")) == (409, "conflict")
    assert name["name"] in [each["name"] for each in http.get("/v1/calibrations").json()["items"]]


def test_an_evaluation_is_kept_with_its_report(http, asset):
    sent = {
        "files": {"file": ("<i>p.csv", PREDICTIONS)},
        "data": {"alpha": "0.05"},
        "headers": {"Idempotency-Key": asset},
    }
    first, second = (http.post("/v1/evaluations", **sent).json() for _ in range(2))
    assert first == second == http.get(f"/v1/evaluations/{first['id']}").json()
    assert (first["fleet"]["relative_accuracy"], first["fleet"]["alpha_lambda"]) == pytest.approx((0.92, 0))
    assert "&lt;i&gt;p.csv" in http.get(f"/v1/evaluations/{first['id']}/report").text
    assert "row 2" in http.post("/v1/evaluations", files={"file": ("p.csv", PREDICTIONS.replace("900", "x"))}).text


def test_a_life_from_the_service_goes_into_a_case(http):
    example = http.get("/openapi.json").json()["paths"]["/v1/life/fit"]["post"]["requestBody"]["content"]
    life = http.post("/v1/life/fit", json=example["application/json"]["example"]).json()["life"]
    found = http.post("/v1/rul", json=case(imc=1.2, life=life)).json()
    assert found["provenance"]["life"]["name"] == life["name"]


def test_requests_are_logged_and_counted(server, http):
    request = http.post("/v1/rul", json=case(HOT, imc=3, baseline={"imc": reading(1)})).headers["x-request-id"]
    assert 'phm_request_seconds_count{method="POST",route="/v1/rul",status="200"}' in http.get("/metrics").text
    lines = [json.loads(line) for line in server.logged.splitlines()[1:]]
    assert any(line.get("request") == request and line["status"] == 200 for line in lines)


@pytest.mark.parametrize("name", ["risks", "Risk", "rsik", "updatedSince", "maintenance-required", "since", "risk_pct"])
def test_a_misspelt_parameter_is_refused_and_a_foreign_one_is_not(http, name):
    assert code(http.get("/v1/assets", params={name: "0.01"})) == (422, "invalid_request")
    assert http.get("/v1/assets", params={"risk": 0.01, "_": 7, "utm_source": "x"}).status_code == 200


def test_an_added_inspection_keeps_its_notes(http, asset):
    http.post("/v1/assessments", json=case(imc=4.7, asset=asset, notes="Corner ball"), headers=WAIT)
    later = {"elapsed": 400, "imc": reading(6.0), "notes": "Etched twice"}
    record = http.post(f"/v1/assets/{asset}/inspections", json=later, headers=WAIT).json()
    assert "Corner ball\nEtched twice" in http.get(f"/v1/assessments/{record['id']}/report").text


def test_a_life_job_names_fields_and_not_flags(http):
    refused = http.post("/v1/life/fit", json={"data": {"cycles": [5, 5]}}).json()["error"]["message"]
    warnings = http.post("/v1/life/fit", json={"data": {"cycles": [5, 7]}, "fleet": 9}).json()["warnings"]
    assert "`shape`" in refused
    assert all(word in str(warnings) for word in ("`ages`", "status_assumed"))
