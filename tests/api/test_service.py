import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from fastapi.testclient import TestClient

import phm
from api.app import create_app
from tests.cases import case

OWN = Path(__file__).parents[1] / "phm/released/calibration-1.json"


@pytest.fixture(scope="module")
def client():
    return TestClient(create_app(), base_url="http://127.0.0.1")


def test_the_route_gives_the_librarys_assessment(client):
    content = case(phase=1.07, imc=4.7)
    assert client.post("/v1/rul", json=content).json() == phm.assess(content).model_dump(mode="json")


def test_openapi_is_whole_and_its_example_works(client):
    schema = client.get("/openapi.json").json()
    for name in re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(schema)):
        assert name in schema["components"]["schemas"]
    example = schema["paths"]["/v1/rul"]["post"]["requestBody"]["content"]["application/json"]["example"]
    assert client.post("/v1/rul", json=example).status_code == 200


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        (json.dumps(case(imc=float("nan"))), 422, "invalid_case"),
        (json.dumps(case(imc=2, asset="\ud800")), 422, "invalid_case"),
        (json.dumps(case(imc=2) | {"\ud800": 1}), 422, "invalid_case"),
        (json.dumps(case(imc=2, baseline={})), 422, "missing_baseline"),
        (json.dumps(case(imc=2, calibration=str(OWN))), 422, "unknown_calibration"),
        (json.dumps(case(imc=2, baseline={"imc": {"images": ["a.png"]}})), 422, "images_not_allowed"),
        ("[]", 422, "invalid_case"),
        ("", 422, "invalid_case"),
        (" " * 1_000_001, 413, "too_large"),
        (iter([b" " * 600_000] * 2), 413, "too_large"),
    ],
    ids=range(10),
)
def test_refusals_are_problem_details(client, body, status, code):
    response = client.post("/v1/rul", content=body)
    assert (response.status_code, response.json()["error"]["code"]) == (status, code)
    assert response.headers["content-type"] == "application/problem+json"


@pytest.mark.parametrize("headers", [{"host": "site.example"}, {"origin": "http://site.example"}, {"origin": "null"}])
def test_a_page_elsewhere_cannot_use_the_service(client, headers):
    assert client.get("/healthz", headers=headers).status_code == 403


def test_the_operators_calibrations_can_be_named(tmp_path):
    (tmp_path / "calibrations").mkdir()
    shutil.copy(OWN, tmp_path / "calibrations/line-2.json")
    response = TestClient(create_app(tmp_path), base_url="http://localhost").post(
        "/v1/rul", json=case(imc=2, calibration="line-2")
    )
    assert response.json()["characteristic_life"] == pytest.approx(2000)


def test_serve_refuses_to_listen_beyond_loopback(phm_cli):
    result = phm_cli("serve", "--host", "0.0.0.0")
    assert result.exit_code == 1
    assert "loopback" in result.stderr


def test_serve_answers_on_a_real_socket():
    command = [sys.executable, "-c", "from api.cli import main; main()", "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", server.stderr.readline())[0]
            with httpx.Client(base_url=address, trust_env=False, timeout=30) as http:
                assert http.get("/healthz").json()["status"] == "ok"
                assert http.post("/v1/rul", json=case(imc=4.7)).json()["rul"]["unit"] == "cycles"
        finally:
            server.terminate()
