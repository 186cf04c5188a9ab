import json
import re

import pytest

from image_tools.simulate import layer_section
from tests.api.browser import Workbench, add_images, expect, fill, press, reading, stored, value_on
from tests.api.servers import WAIT, Server, layer_png

pytestmark = pytest.mark.slow

LOG = "hours,temp_c\n" + "".join(f"{step / 2},{20 + 80 * (step % 2)}\n" for step in range(49))


def test_from_upload_to_report(tmp_path, page):
    name = "ECU <b>7</b>/a"
    with Server(tmp_path) as server:
        key = json.loads(server.phm("keys", "create", "analyst", "--scope", "write", "--json"))["key"]
        page.goto(server.address)
        page.get_by_label("Your key").fill(key)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Start a new assessment").click()
        fill(page, Asset=name, Cycle_from=50, Cycle_to=150, Cycles_a_day=2)
        page.get_by_label("Calibration").select_option("sac305-cabga144")
        built, found = reading(page, "imc", "baseline"), reading(page, "imc")
        for place, thickness in ((built, 1.5), (found, 6.0)):
            content, um_per_px = layer_png(thickness)
            add_images(place, {"<i>.png": content})
            expect(place.locator(".card")).to_contain_text("Enter the pixel size")
            press(page, "Assess")
            expect(page.locator("#problem")).to_contain_text("<i>.png has no reading")
            fill(place, Pixel_size=um_per_px)
            page.keyboard.press("Enter")
            assert value_on(place) == pytest.approx(thickness, rel=0.05)

        bench = Workbench(found, layer_section(6.0).pixels.shape[::-1])
        press(bench.dialog, "Region")
        bench.drag(256, 3, 1030, 760)
        assert bench.drawn("roi") == [pytest.approx([256, 3, 768, 757], abs=2)]
        press(bench.dialog, "Done")
        press(built, "Type a value")
        page.keyboard.type("1.5")
        press(page, "Assess")
        report = page.frame_locator("iframe")
        expect(report.locator("h1")).to_have_text(name)
        expect(report.locator("body")).to_contain_text(re.compile(r"region \(?25"))

        page.get_by_role("link", name="Fleet").click()
        page.get_by_label("Name contains").fill("<B>7")
        page.keyboard.press("Enter")
        page.get_by_role("link", name=name).click()
        page.get_by_role("link", name="Add an inspection").click()
        fill(page, since_the_first_inspection=400)
        fill(found, Or_a_measured_value=7.9)
        page.keyboard.press("Enter")
        page.get_by_role("link", name=name).click()
        expect(page.locator("tbody").last.locator("tr")).to_have_count(2)
        expect(page.locator("tbody").first).to_contain_text(
            re.compile(r"1\.5 µm.*(5\.9|6\.0)\d* µm.*7\.9 µm", re.DOTALL)
        )
        expect(page.locator("img.figure")).not_to_have_js_property("naturalWidth", 0)

        page.get_by_role("link", name="Evaluation").click()
        for table in (b"a,b\n1,2\n", b"time,rul,end_of_life\n0,900,1000\n500,460,1000\n"):
            page.locator("[type=file]").set_input_files({"name": "p.csv", "mimeType": "text/csv", "buffer": table})
            page.get_by_role("button", name="Evaluate").click()
            expect(
                page.get_by_role("alert") if b"a,b" in table else report.get_by_alt_text("Alpha-lambda cone")
            ).to_be_visible()

        press(page, "Sign out")
        expect(page.get_by_label("Your key")).to_be_visible()
        assert page.evaluate("sessionStorage.length") == 0
        page.get_by_role("link", name="API").click()
        expect(page.get_by_text("Assess a case of numbers")).to_be_visible()


def test_a_draft_with_a_mix_and_a_log_survives_back_and_a_reload(site, page, asset):
    page.goto(f"{site.address}/new")
    fill(page, Asset=asset, Solder="SAC305", Analyst="Ada", Years_in_service=3)
    service, mission = page.locator("#service"), page.locator("#mission")
    service.get_by_label("A daily mix").check()
    fill(service.locator(".spell"), Cycle_from=20, Cycle_to=95, Hours_a_cycle=2, Cycles_a_day=2)
    press(service, "Add a part of the day")
    service.get_by_role("combobox").last.select_option("Storage")
    fill(service.locator(".spell").last, Temperature=60, Hours_a_day=8)
    mission.get_by_label("A temperature log").check()
    press(page, "Assess")
    expect(page.locator("#problem")).to_contain_text("Choose a temperature log")
    mission.locator("[type=file]").set_input_files({"name": "bay.csv", "mimeType": "text/csv", "buffer": LOG.encode()})
    expect(mission).to_contain_text("24 cycles")
    fill(reading(page, "imc"), Or_a_measured_value=3.9)

    page.get_by_role("link", name="Fleet").click()
    page.go_back()
    page.reload()
    expect(mission).to_contain_text("bay.csv")
    press(page, "Assess")
    case = stored(page, site)["case"]
    cycle = {"kind": "cycling", "t_min_c": 20, "t_max_c": 95, "cycle_hours": 2, "cycles_per_day": 2}
    assert case["service"]["mix"] == [cycle, {"kind": "aging", "temp_c": 60, "hours_per_day": 8}]
    assert (case["service"]["years"], case["alloy"], case["report"]) == (3, "SAC305", {"analyst": "Ada"})
    assert case["mission"]["log"]["file"].endswith("/bay.csv")

    page.go_back()
    expect(page.get_by_label("Asset")).to_have_value(asset)
    page.get_by_role("link", name="Fleet").click()
    page.get_by_role("link", name="New assessment").first.click()
    expect(reading(page, "imc")).to_be_visible()
    expect(page.get_by_label("Asset")).to_have_value("")


def test_a_case_from_the_api_is_edited_and_loses_nothing(site, page, asset):
    example = site.http.get("/openapi.json").json()["paths"]["/v1/life/fit"]["post"]["requestBody"]["content"]
    cycle = {"kind": "cycling", "t_min_c": 0, "t_max_c": 100, "cycle_hours": 2, "dwell_hours": 0.5, "cycles_per_day": 2}
    content = {
        "asset": asset,
        "calibration": "sac305",
        "finish": "immersion tin",
        "confidence": 0.8,
        "crack_limit": 0.3,
        "notes": "Two\nlines",
        "report": {"part": "U12", "reference": "FA-1"},
        "life": site.http.post("/v1/life/fit", json=example["application/json"]["example"]).json()["life"]
        | {"t_min_c": 0, "t_max_c": 100},
        "service": cycle | {"since": "2022-01-01", "before": [{"kind": "aging", "temp_c": 125, "hours": 48}]},
        "mission": cycle | {"t_max_c": 85, "temp_sd_c": 0},
        "baseline": {"imc": {"value": 1.2, "se": 0.03}},
        "inspections": [
            {"date": "2025-01-01", "imc": {"value": 3.6}, "crack": {"values": [0.1, 0, 0.05]}, "notes": "Etched"},
            {"elapsed": 730, "date": "2026-01-01", "imc": {"value": 4.0, "se": 0.1}, "crack": {"value": 0.2}},
        ],
    }
    first = site.http.post("/v1/assessments", json=content, headers=WAIT).json()
    assert first["error"] is None
    page.goto(f"{site.address}/assessments/{first['id']}")
    page.get_by_role("link", name="Edit and run again").click()
    fill(reading(page, "imc"), Or_a_measured_value=4.4)
    press(page, "Assess")
    expected = first["case"]
    expected["inspections"][1]["imc"]["value"] = 4.4
    assert stored(page, site)["case"] == expected
