"""Use an installed solder-phm in the working folder, so that each of its dependencies is called."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
from fastapi.testclient import TestClient

import phm
from api.app import create_app
from api.settings import Settings
from image_tools.simulate import Load, SpeckledBall
from phm.life.examples import EXAMPLES

COMMANDS = (
    "--help",
    "demo",
    "measure crack phm-demo/cracked-ball.png",
    "lot phm-demo/lot.toml --report lot.html",
    "profile log.csv",
    "demo --fleet",
)


def main():
    times = pd.date_range("2024-01-01", periods=9, freq="h").strftime("%d %b %Y %H:%M")
    pd.DataFrame({"Time": times, "Temp (C)": [20, 50, 80, 50] * 2 + [20]}).to_csv("log.csv")
    for command in COMMANDS:
        subprocess.run([Path(sys.executable).with_name("phm"), *command.split()], check=True, stdout=subprocess.DEVNULL)
    assert Path("phm-demo/report.html").stat().st_size
    ball = SpeckledBall()
    assert abs(phm.measure("strain", (ball.frame(), ball.frame(Load(exy=0.004))), roi=ball.roi).value - 0.004) < 3e-4
    assert phm.life_job("simulate", EXAMPLES["simulate"], report="array.html", fields="array.vtu").settled
    with TestClient(create_app(Settings()), base_url="http://localhost") as client:
        assert "Simulated unit 1" in client.get("/?q=Simulated unit").text
        for path in ("/static/new.js", "/openapi.json", "/lots", "/v1/assets", "/healthz"):
            assert client.get(path).is_success, path
        assert client.post("/v1/logs", files={"file": ("log.csv", Path("log.csv").read_bytes())}).is_success


if __name__ == "__main__":
    main()
