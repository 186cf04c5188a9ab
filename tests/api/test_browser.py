import json
import re
import shutil

import pytest

from image_tools.simulate import layer_section
from tests.api.servers import Server, layer_png, missing

FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]


@pytest.fixture
def page():
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        missing("Playwright")
    chromium, errors = shutil.which("chromium") or missing("Chromium on the PATH"), []
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        opened = browser.new_page(viewport={"width": 1100, "height": 900})
        opened.set_default_timeout(90_000)
        opened.on("pageerror", lambda error: errors.append(error))
        opened.on("console", lambda line: errors.append(line.text) if "Security Policy" in line.text else None)
        yield opened
        browser.close()
    assert errors == []


@pytest.mark.slow
def test_from_upload_to_report(tmp_path, page):
    from playwright.sync_api import expect

    name = "ECU <b>7</b>/a"
    with Server(tmp_path) as server:
        key = json.loads(server.phm("keys", "create", "analyst", "--scope", "write", "--json"))["key"]
        page.goto(server.address)
        page.get_by_label("Your key").fill(key)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Start a new assessment").click()
        page.get_by_label("Asset").fill(name)
        page.get_by_label("Calibration").select_option("sac305-cabga144")
        for label, value in (("Cycle from", "50"), ("Cycle to", "150"), ("Cycles a day", "2")):
            page.get_by_label(label).fill(value)
        built, found = (
            page.locator(f"[data-stage={stage}][data-indicator=imc]") for stage in ("baseline", "inspection")
        )
        for place, thickness in ((built, 1.5), (found, 6.0)):
            content, um_per_px = layer_png(thickness)
            place.locator("[type=file]").set_input_files(
                {"name": "<i>.png", "mimeType": "image/png", "buffer": content}
            )
            expect(place.locator(".result")).to_contain_text("Enter the pixel size")
            page.get_by_role("button", name="Assess").click()
            expect(page.locator("#problem")).to_contain_text("<i>.png has no reading")
            place.get_by_label("Pixel size").fill(str(um_per_px))
            page.keyboard.press("Enter")
            expect(place.locator(".result")).to_contain_text("µm")
            assert float(place.locator(".result").inner_text().split()[0]) == pytest.approx(thickness, rel=0.05)
            expect(place.locator(".overlay img")).to_be_visible()

        found.locator(".frame").scroll_into_view_if_needed()
        box = found.locator(".frame").bounding_box()
        page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 2)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] + 30, box["y"] + box["height"] - 2)
        page.mouse.up()
        expect(found.get_by_label("Region")).to_have_value(re.compile(r"25\d, \d, 7[67]\d, \d+"))
        expect(found.locator(".result")).to_contain_text("µm")

        rows = layer_section(1.5, seed=0).mask.any(1).nonzero()[0]
        built.get_by_label("Region").fill(f"0, {rows[0] - 50}, 200, {rows[-1] - rows[0] + 65}")  # too little pad
        page.keyboard.press("Enter")
        expect(built.locator(".result")).to_contain_text("Doubtful")
        page.get_by_role("button", name="Assess").click()
        expect(page.locator("#problem")).to_contain_text("accept or replace")
        page.screenshot(path=tmp_path / "new.png", full_page=True)
        built.get_by_role("button", name="Accept this reading").click()
        expect(built.locator(".result")).to_contain_text("Accepted")
        built.get_by_role("button", name="Use a number, not images").click()
        page.keyboard.type("1.5")
        page.keyboard.press("Enter")
        report = page.frame_locator("iframe")
        expect(report.locator("h1")).to_have_text(name)
        expect(report.locator("body")).to_contain_text("region (25")

        page.get_by_role("link", name="Fleet").click()
        page.get_by_label("Name contains").fill("<B>7")
        page.keyboard.press("Enter")
        page.get_by_role("link", name=name).click()
        page.get_by_role("link", name="Add an inspection").click()
        page.get_by_label("Cycles since the first inspection").fill("400")
        found.get_by_label("Or a measured value").fill("7.9")
        page.keyboard.press("Enter")
        page.get_by_role("link", name=name).click()
        expect(page.locator("tbody").last.locator("tr")).to_have_count(2)
        expect(page.locator("img.figure")).not_to_have_js_property("naturalWidth", 0)

        page.get_by_role("link", name="Evaluation").click()
        for table in (b"a,b\n1,2\n", b"time,rul,end_of_life\n0,900,1000\n500,460,1000\n"):
            page.locator("[type=file]").set_input_files({"name": "p.csv", "mimeType": "text/csv", "buffer": table})
            page.get_by_role("button", name="Evaluate").click()
            expect(
                page.get_by_role("alert") if b"a,b" in table else report.get_by_alt_text("Alpha-lambda cone")
            ).to_be_visible()

        page.get_by_role("link", name="API").click()
        expect(page.get_by_text("Assess a case of numbers")).to_be_visible()
