import subprocess
import sys
from pathlib import Path

import pytest

from tests.api.servers import Server

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_mismatch(tmp_path, database_url):
    with Server(tmp_path, database_url, "--workers", 1) as server:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.address}/openapi.json"]
        command += ["--checks", CHECKS, "--phases", "examples,fuzzing", "--max-examples", "12", "--seed", "1"]
        command += ["--suppress-health-check", "all", "--request-timeout", "130", "--no-color"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout[-6000:]
        assert '"level": "error"' not in server.logged
