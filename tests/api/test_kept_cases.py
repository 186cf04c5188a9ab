import base64
import html
import io
import json
import re
import zipfile

import numpy as np
import pytest
from PIL import Image

import phm
from image_tools.simulate import layer_section
from phm.cases.case import Case, Inspection, ReportHead
from phm.duty.environment import LogFile, Part, Service, Stage
from phm.indicators import INDICATORS
from tests.api.servers import WAIT, layer_png
from tests.cases import case, reading

REGION = [100, 250, 700, 300]


def named(field, name):
    return field | {"images": [f"{field['images'][0]}/{name}"]}


def case_in_form(http, identifier):
    page = http.get("/new", params={"edit": identifier}).text
    return json.loads(html.unescape(re.search(r'data-given="([^"]*)"', page)[1]))


def test_files_keep_their_names_and_the_archive_repeats_the_assessment(server, http, asset, tmp_path):
    names = ["site [1] µ*.png", "site [1] µ*.png", "<b>2.png"]
    built, *found = (named(server.reading(size), name) for size, name in zip((1.5, 6.0, 3.0), names, strict=True))
    fields = [found[0] | {"roi": REGION, "accepted": True}, found[1]]
    content = case(asset=asset, baseline={"imc": built}, inspections=[{"imc": {"fields": fields}}])
    record = http.post("/v1/assessments", json=content, headers=WAIT).json()
    assert [image["file"] for image in record["result"]["provenance"]["images"]] == names
    report = http.get(f"/v1/assessments/{record['id']}/report").text
    assert "Inspection 1: &lt;b&gt;2.png" in re.sub("<[^>]*>", "", report)
    assert case_in_form(http, record["id"])["inspections"] == content["inspections"]

    zipfile.ZipFile(io.BytesIO(http.get(f"/v1/assessments/{record['id']}/case").content)).extractall(tmp_path)
    assert (tmp_path / "as-built" / names[0]).read_bytes() == layer_png(1.5)[0]
    again = phm.assess(tmp_path / "case.json").to_dict()
    assert (again["indicators"], again["rul"]) == (record["result"]["indicators"], record["result"]["rul"])


def test_a_name_cannot_lead_out_of_the_archive(server, http):
    fields = [named(server.reading(size), name) for size, name in ((1.5, "../../up.png"), (3.0, ".."))]
    made = http.post("/v1/measurement-reports", json={"inspections": [{"imc": {"fields": fields}}]})
    archive = zipfile.ZipFile(io.BytesIO(http.get(made.headers["location"] + "/case").content))
    assert archive.namelist() == ["case.json", "inspection-1/up.png", "inspection-1/upload"]


def test_masks_lie_where_the_layer_is(server, http):
    answer = http.post("/v1/measurements?masks=true", json={"imc": server.reading(6.0) | {"roi": REGION}}).json()
    (x, y, width, height), png = answer["masks"][0].values()
    truth = layer_section(6.0, seed=0).mask
    truth[:, : REGION[0]] = truth[:, REGION[0] + REGION[2] :] = False
    found = np.zeros_like(truth)
    picture = Image.open(io.BytesIO(base64.b64decode(png.partition(",")[2]))).convert("LA")
    found[y : y + height, x : x + width] = np.asarray(picture)[..., 1] > 0
    assert (found & truth).sum() / (found | truth).sum() > 0.95
    assert http.post("/v1/measurements", json={"imc": server.reading(6.0)}).json()["overlay"].startswith("data:image")


def test_a_preview_keeps_colour_and_can_have_every_pixel(http):
    pixels, file = np.zeros((40, 2000, 3), np.uint8), io.BytesIO()
    pixels[:, :1000, 0] = pixels[:, 1000:, 2] = 200
    Image.fromarray(pixels).save(file, "PNG")
    identifier = http.post("/v1/images", files={"file": ("red-blue.png", file.getvalue())}).json()["id"]
    picture = Image.open(io.BytesIO(http.get(f"/v1/images/{identifier}/preview?size=5000").content))
    assert picture.size == (2000, 40)
    assert [np.argmax(picture.getpixel((x, 20))) for x in (500, 1500)] == [0, 2]


def test_measurements_alone_are_reported_and_kept_but_join_no_fleet(server, http, asset):
    inspection = {"date": "2026-03-01", "imc": named(server.reading(6.0), "a.png"), "phase": reading(1.25)}
    content = {"asset": asset, "report": {"analyst": "<i>Ada"}, "inspections": [inspection]}
    made = http.post("/v1/measurement-reports", json=content)
    assert made.status_code == 201
    report = http.get(made.headers["location"] + "/report").text
    assert all(text in report for text in ("&lt;i&gt;Ada", "a.png", "1.25 ± ", "2026-03-01"))
    assert float(re.search(r"IMC thickness</td>.*?>([\d.]+) ±", report)[1]) == pytest.approx(6.0, rel=0.05)
    assert http.get(f"/v1/assets/{asset}").status_code == 404
    assert http.get("/v1/measurement-reports").json()["items"][0]["id"] == made.json()["id"]
    assert case_in_form(http, made.json()["id"]) == content


def test_an_inspection_that_failed_is_edited_with_its_history(server, http, asset):
    http.post("/v1/assessments", json=case(imc=4.7, asset=asset), headers=WAIT)
    unscaled = {"elapsed": 400, "imc": {"images": server.reading(6.0)["images"]}}
    failed = http.post(f"/v1/assets/{asset}/inspections", json=unscaled, headers=WAIT).json()
    assert failed["error"]["code"] == "unknown_scale"
    assert [each["elapsed"] for each in case_in_form(http, failed["id"])["inspections"]] == [0, 400]


def test_the_form_has_a_place_for_every_field_of_a_case(http):
    page = http.get("/new").text
    places = re.findall(r'\b(?:name|id|data-list|data-indicator|data-needs)="([\w.]+)"', page)
    offered = {word for place in places for word in place.split(".")}
    models = [
        Case,
        Inspection,
        ReportHead,
        Service,
        Part,
        Stage,
        LogFile,
        *(each.reading for each in INDICATORS.values()),
    ]
    by_buttons = {"images", "fields", "deformed", "accepted", "drawn_on", "interface", "mask"}
    of_the_operator = {"model", "sidecars"}  # offered only if there are models; a side-car comes with its image
    assert {name for model in models for name in model.model_fields} - offered <= by_buttons | of_the_operator
