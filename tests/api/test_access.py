import json
import re

import httpx
import pytest

from tests.api.servers import Server
from tests.cases import case


@pytest.mark.parametrize("headers", [{"host": "site.example"}, {"origin": "http://site.example"}, {"origin": "null"}])
def test_with_no_keys_a_page_elsewhere_cannot_use_the_service(http, headers):
    for path in ("/healthz", "/v1/assets", "/"):
        assert http.get(path, headers=headers).status_code == 403


def test_with_no_keys_it_refuses_to_listen_beyond_loopback(phm_cli):
    result = phm_cli("serve", "--host", "0.0.0.0")
    assert result.exit_code == 1
    assert "loopback" in result.stderr


def token_in(page):
    return re.search(r'name="token" content="(\w+)"', page.text)[1]


@pytest.mark.slow
def test_keys_and_sessions(tmp_path, database_url):
    with Server(tmp_path, database_url) as server, httpx.Client(base_url=server.address, trust_env=False) as browser:
        http, content = server.http, case(imc=3)
        assert http.get("/v1/assets").status_code == 200
        read, write = (
            json.loads(server.phm("keys", "create", s, "--scope", s, "--json"))["key"] for s in ("read", "write")
        )

        def statuses(key):
            headers = {"Authorization": f"Bearer {key}", "Host": "phm.example"} if key else {}
            reads = [http.get(path, headers=headers).status_code for path in ("/healthz", "/v1/assets", "/metrics")]
            return reads + [
                http.post(path, json=content, headers=headers).status_code for path in ("/v1/rul", "/v1/assessments")
            ]

        assert statuses(None) == statuses(write[:-1]) == [200, 401, 401, 401, 401]
        assert statuses(read) == [200, 200, 200, 200, 403]
        assert statuses(write) == [200, 200, 200, 200, 202]
        for path, operations in http.get("/openapi.json").json()["paths"].items():
            for method in operations if path != "/healthz" else ():
                assert http.request(method, path).status_code == 401, path
        assert not any(write.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
        assert write not in server.logged + server.phm("keys", "list")

        page = browser.get("/assessments", headers={"Accept": "text/html"}, follow_redirects=True)
        assert page.url.path == "/sign-in"
        assert browser.post("/sign-in", data={"key": write, "token": "0"}).status_code == 403
        signed = browser.post("/sign-in", data={"key": write, "token": token_in(page), "next": "//site.example"})
        assert signed.headers["location"] == "/"
        assert "httponly" in signed.headers["set-cookie"].lower()
        own = {"X-CSRF-Token": token_in(browser.get("/"))}
        forged = [{}, {"X-CSRF-Token": token_in(page)}, own | {"Sec-Fetch-Site": "cross-site"}]
        sent = [browser.post("/v1/assessments", json=content, headers=each).status_code for each in (*forged, own)]
        assert sent == [403, 403, 403, 202]
        assert browser.post("/evaluations", files={"file": ("p.csv", "x")}).status_code == 403

        for name in ("read", "write"):
            server.phm("keys", "revoke", name)
        assert statuses(None) == statuses(write) == [200, 401, 401, 401, 401]
        assert browser.get("/v1/assets").status_code == 401
