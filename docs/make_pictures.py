"""Make every picture in docs/pictures/ from the product: `python docs/make_pictures.py`.

It runs each guide's own commands, and photographs the reports and pages that they lead to. It needs the `dev` extra,
and bash, curl, jq and chromium on the PATH.
"""

import io
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from playwright.sync_api import Locator, Page, sync_playwright

import phm
from phm.indicators import SIZE_INDICATORS
from phm.measuring.settings import ImageSettings
from phm.measuring.single import measure_image
from tests.api.browser import FLAGS, Workbench, add_images, press, reading
from tests.docs.pages import read
from tests.docs.reader import Reader

PICTURES = Path(__file__).with_name("pictures")
WINDOW = {"width": 960, "height": 900}
WORKBENCH = {"width": 1100, "height": 640}
CALIPERS_AT = (250, 500, 780)  # columns of the example's image
PAINTING_MS = 3000  # ample for a picture to arrive and be painted, of which a canvas gives no sign
SHARPNESS = 1.5  # picture pixels to one of the page
MARGIN = 16
JPEG_QUALITY = 72
PNG_COLOURS = 96

# For the README: the report's answer, with one of its measured sections moved up beside it.
SECTION_BESIDE_ANSWER = """() => {
    const row = Object.assign(document.createElement("div"), {id: "row"});
    row.style = "display: grid; grid-template-columns: 3fr 4fr; gap: 1.2em; align-items: start";
    const answer = document.querySelector(".answer");
    answer.style.margin = 0;
    row.append(document.querySelector('img[alt$="returned/imc-1.tif"]').closest("figure"), answer);
    document.body.replaceChildren(row);
}"""


def photograph(name: str, *parts: Locator) -> None:
    """Save the rectangle that holds these parts of a page: micrographs as JPEG, and the rest as PNG."""
    page = parts[0].page
    page.evaluate("Promise.allSettled([...document.images].map(image => image.decode()))")
    page.evaluate("scrollTo(0, 0)")
    boxes = [part.bounding_box() for part in parts]
    left, top = (min(box[axis] for box in boxes) for axis in "xy")
    right = max(box["x"] + box["width"] for box in boxes) + 1
    bottom = max(box["y"] + box["height"] for box in boxes) + 1
    clip = {"x": left, "y": top, "width": right - left, "height": bottom - top}
    picture = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True))).convert("RGB")
    picture = ImageOps.expand(picture, MARGIN, "white")
    if name.endswith(".png"):
        picture.quantize(PNG_COLOURS, Image.Quantize.MAXCOVERAGE).save(PICTURES / name, optimize=True)
    else:
        picture.save(PICTURES / name, quality=JPEG_QUALITY, subsampling=0, optimize=True)


def figure(page: Page, description: str) -> Locator:
    return page.locator("figure", has=page.get_by_alt_text(description)).first


def micrographs(page: Page, reader: Reader) -> None:
    page.goto((reader.folder / "report.html").as_uri())
    page.evaluate(SECTION_BESIDE_ANSWER)
    photograph("answer.jpg", page.locator("#row"))

    page.goto((reader.folder / "sheet.html").as_uri())
    photograph("contact-sheet.jpg", page.locator("figure").first, page.locator("figure").last)

    phm.measure("crack", reader.folder / "cracked-ball.png").save(overlay := reader.folder / "crack.png")
    page.goto(overlay.as_uri())
    photograph("crack.jpg", page.locator("img"))

    page.goto((reader.folder / "ecu.html").as_uri())
    photograph("report.png", page.locator("h1"), page.locator("table").first)
    photograph("report-curves.png", figure(page, "against age"), figure(page, "Survival curve"))

    page.goto(f"{reader.server.address}/new")
    page.locator(".actions").evaluate("bar => bar.remove()")  # it would float over the cards
    found, images = reading(page, "imc"), sorted((reader.folder / "returned").glob("imc-*.tif"))
    add_images(found, {path.name: path.read_bytes() for path in images})
    page.wait_for_timeout(PAINTING_MS)
    photograph("new-assessment.jpg", found)

    page.set_viewport_size(WORKBENCH)
    layer = measure_image(images[0], SIZE_INDICATORS["imc"], ImageSettings()).mask()
    bench = Workbench(found.locator(".card").first, layer.size)
    press(bench.dialog, "Caliper")
    for x in CALIPERS_AT:
        rows = np.flatnonzero(np.asarray(layer)[:, x])
        bench.drag(x, rows[0] - 0.5, x, rows[-1] + 0.5)
    press(bench.dialog, "Zoom in")
    assert bench.value
    page.wait_for_timeout(PAINTING_MS)
    photograph("workbench.jpg", bench.dialog)
    page.set_viewport_size(WINDOW)


def fleet(page: Page, reader: Reader) -> None:
    page.goto(reader.server.address)
    photograph("fleet.png", page.locator("header"), page.locator("table"))
    page.get_by_role("link", name="ECU-0417").click()
    page.wait_for_load_state()
    photograph("asset.png", page.locator("h1"), page.locator(".columns"))


def calibration(page: Page, reader: Reader) -> None:
    page.goto((reader.folder / "fit.html").as_uri())
    photograph("fit-growth.png", figure(page, "The law on its data"), figure(page, "Residuals"))
    photograph("fit-life.png", page.locator(".pairs", has=page.get_by_alt_text("Weibull plot")))

    page.goto((reader.folder / "backtest.html").as_uri())
    photograph("alpha-lambda.png", figure(page, "Alpha-lambda cone"), figure(page, "Relative accuracy"))


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("This needs chromium on the PATH.")
    PICTURES.mkdir(exist_ok=True)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=FLAGS) as browser:
        page = browser.new_page(viewport=WINDOW, device_scale_factor=SHARPNESS)
        for guide in (micrographs, fleet, calibration):
            with tempfile.TemporaryDirectory() as scratch, Reader(Path(scratch)) as reader:
                reader.follow(read(f"docs/guide-{guide.__name__}.md"))
                guide(page, reader)


if __name__ == "__main__":
    main()
