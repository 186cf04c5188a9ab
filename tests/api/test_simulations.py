import pytest

import phm
from tests.api.servers import WAIT, Server, until
from tests.phm.life.test_simulate import SMALL, changed


def test_a_design_that_cannot_be_built_is_refused_at_once(site):
    answer = site.http.post("/v1/simulations", json=changed(joint={"diameter_mm": 1.3}))
    assert (answer.status_code, "overlap" in answer.text) == (422, True)


@pytest.mark.slow
def test_a_simulation_outlasts_a_killed_server_and_gives_the_librarys_answer(tmp_path, database_url):
    key = {"Idempotency-Key": "array"}
    with Server(tmp_path, database_url) as server:
        place = server.http.post("/v1/simulations", json=SMALL, headers=key).headers["location"]
        until(lambda: server.http.get(place).json()["status"] == "running")
        server.process.kill()
    with Server(tmp_path, database_url) as server:
        answer = server.http.post("/v1/simulations", json=SMALL, headers=key | WAIT)
        assert (answer.status_code, answer.headers["location"]) == (200, place)
        assert answer.json()["result"]["energy_mpa"] == pytest.approx(
            phm.life_job("simulate", SMALL).energy_mpa, rel=1e-3
        )
        assert "hysteresis loop" in server.http.get(f"{place}/report").text
        assert b"UnstructuredGrid" in server.http.get(f"{place}/fields").content
        assert server.http.get("/v1/assessments").json()["items"] == []
