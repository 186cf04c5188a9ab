"""Driving the pages as a person would, for the tests and the manual's pictures."""

import re
import shutil
from contextlib import contextmanager

from tests.api.servers import missing

FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]


@contextmanager
def chromium():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("Playwright")
    program = shutil.which("chromium") or missing("Chromium on the PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=FLAGS) as browser:
        yield browser


def expect(what):
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    return expect(what)


def press(place, name):
    place.get_by_role("button", name=name, exact=isinstance(name, str)).click()


def fill(place, **by_label):
    """Each input by a part of its label, with underscores for its spaces."""
    for label, value in by_label.items():
        place.get_by_label(label.replace("_", " ")).filter(visible=True).first.fill(str(value))


def reading(page, indicator, stage="inspection"):
    return page.locator(f"[data-stage={stage}][data-indicator={indicator}]").last


def add_images(place, images):
    files = [{"name": name, "mimeType": "image/png", "buffer": content} for name, content in images.items()]
    place.locator("[type=file]").set_input_files(files)
    expect(place.locator(".card").last).to_be_visible()
    expect(place.locator(".card.busy")).to_have_count(0)


def value_on(place):
    """The value of a card or of the workbench, once it is up to date."""
    expect(place.locator(".verdict")).not_to_contain_text("Measuring")
    expect(place.locator(".result")).not_to_have_text("No reading")
    return float(place.locator(".result").inner_text().split()[0])


def stored(page, server):
    """The record of the assessment whose page is open."""
    page.wait_for_url(re.compile("/assessments/."))
    return server.finished(page.url.rpartition("/")[2])


class Workbench:
    """It is opened from a card, and drawn on in the image's own pixels while the whole image is shown."""

    def __init__(self, card, size):
        card.locator(".open").click()
        self.page, self.size = card.page, size
        self.dialog = self.page.get_by_role("dialog")

    @property
    def value(self):
        return value_on(self.dialog)

    def on_screen(self, x, y):
        box = self.dialog.locator(".stage").bounding_box()
        zoom = min(box["width"] / self.size[0], box["height"] / self.size[1])
        return (
            box["x"] + box["width"] / 2 + zoom * (x + 0.5 - self.size[0] / 2),
            box["y"] + box["height"] / 2 + zoom * (y + 0.5 - self.size[1] / 2),
        )

    def click(self, x, y):
        self.page.mouse.click(*self.on_screen(x, y))

    def drag(self, x1, y1, x2, y2):
        self.page.mouse.move(*self.on_screen(x1, y1))
        self.page.mouse.down()
        self.page.mouse.move(*self.on_screen(x2, y2), steps=4)
        self.page.mouse.up()

    def drawn(self, name):
        """A drawing's numbers, as the workbench gives them in text."""
        text = self.dialog.locator(f"[name={name}]").input_value()
        return [[float(number) for number in each.split(",")] for each in text.split(";") if each]
