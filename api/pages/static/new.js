// The page for a new assessment: gathers the cards and the numbers into a case, and sends it.
import { call } from "./api.js";
import { Card } from "./card.js";

const form = document.querySelector("#case");
const [problem, progress, button] = ["#problem", "#progress", "#assess"].map((id) => document.querySelector(id));
const SIDECAR = /(\.tiff?|-tiff?|\.png|\.jpe?g|\.bmp)?\.(txt|hdr)$/i;

class Reading {
  cards = [];

  constructor(element) {
    Object.assign(this, { element, ...element.dataset });
    const chooser = element.querySelector("input[type=file]");
    chooser.onchange = () => {
      this.add([...chooser.files]);
      chooser.value = "";
    };
    element.ondragover = () => element.classList.add("over");
    element.ondragleave = () => element.classList.remove("over");
    element.ondrop = (event) => {
      element.classList.remove("over");
      element.open = true;
      this.add([...event.dataTransfer.files]);
    };
  }

  add(files) {
    const images = files.filter((file) => !SIDECAR.test(file.name));
    images.sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
    if (this.pair) {
      if (images.length !== 2) return fail("A strain takes two images at once: one cold and one hot.");
      this.remove(this.cards);
      this.cards.push(new Card(this, images));
    } else {
      if (!images.length) return fail("Choose a side-car file together with its image.");
      for (const image of images) {
        const stem = image.name.replace(/\.[^.]*$/, "").toLowerCase();
        const sidecar = files.find((file) => SIDECAR.test(file.name) && file.name.replace(SIDECAR, "").toLowerCase() === stem);
        this.cards.push(new Card(this, [image], sidecar));
      }
    }
    problem.hidden = true;
    this.element.querySelector(".cards").append(...this.cards.map((card) => card.element));
    this.#showNumbers();
    const unused = files.filter((file) => SIDECAR.test(file.name) && !this.cards.some((card) => card.sidecar === file));
    if (unused.length) fail(`${unused[0].name} was not used: a side-car has the same name as its image.`);
  }

  remove(cards, focus) {
    cards.forEach((card) => card.element.remove());
    this.cards = this.cards.filter((card) => !cards.includes(card));
    this.#showNumbers();
    if (focus) this.element.querySelector(focus).focus();
  }

  // A hidden field must not keep the form from being sent.
  #showNumbers() {
    const row = this.element.querySelector(".numbers");
    row.hidden = this.cards.length > 0;
    row.querySelectorAll("input").forEach((input) => (input.disabled = row.hidden));
  }

  get fields() {
    if (!this.cards.length) {
      const given = numbers(this.element.querySelector(".numbers"), ["value", "se"]);
      return given.value === undefined ? undefined : given;
    }
    if (this.pair) return this.cards[0].fields;
    // Each image keeps its own scale and region.
    return { fields: this.cards.map((card) => card.fields) };
  }
}

function numbers(scope, names) {
  const texts = names.map((name) => [name, scope.querySelector(`[name=${name}]`)?.value]);
  return Object.fromEntries(texts.filter(([, text]) => text).map(([name, text]) => [name, Number(text)]));
}

function fail(message, place = problem) {
  problem.textContent = message;
  problem.hidden = false;
  place.closest("details")?.setAttribute("open", "");
  place.focus();
}

function stage(name) {
  const own = readings.filter((reading) => reading.stage === name);
  return Object.fromEntries(own.map((reading) => [reading.indicator, reading.fields]).filter(([, fields]) => fields));
}

function request() {
  const { asset, calibration, alloy, finish, notes, kind, date } = form.elements;
  const accepted = readings.flatMap((reading) => reading.cards).filter((card) => card.accepted);
  const said = accepted.map((card) => `The doubtful reading of ${card.name} was accepted.`).join("\n") || undefined;
  const inspection = { ...numbers(form, ["elapsed"]), date: date.value || undefined, notes: said, ...stage("inspection") };
  if (form.dataset.asset) return [`/v1/assets/${encodeURIComponent(form.dataset.asset)}/inspections`, inspection];
  const cycle = numbers(form, ["t_min_c", "t_max_c", "cycle_hours", "dwell_hours", "cycles_per_day"]);
  const history =
    kind.value === "aging"
      ? { service: { kind: "aging", ...numbers(form, ["temp_c", "hours"]) }, mission: cycle }
      : { service: { ...cycle, ...numbers(form, ["years", "cycles"]) } };
  const fields = { asset: asset.value.trim(), calibration: calibration.value, notes: notes.value.trim() || undefined };
  const joint = { alloy: alloy.value.trim() || undefined, finish: finish.value || undefined };
  const head = ["analyst", "part", "reference"].map((name) => [name, form.elements[name].value.trim()]);
  const report = Object.fromEntries(head.filter(([, text]) => text));
  return ["/v1/assessments", { ...fields, ...joint, report, ...history, baseline: stage("baseline"), inspections: [inspection] }];
}

const readings = [...document.querySelectorAll(".reading")].map((element) => new Reading(element));
let last = {};

// A file that misses its target must not replace the page.
for (const name of ["dragover", "drop"]) window.addEventListener(name, (event) => event.preventDefault());

form.addEventListener("change", async ({ target }) => {
  if (target.name === "kind") {
    form.querySelectorAll("[data-kind]").forEach((part) => {
      part.hidden = part.dataset.kind !== target.value;
      part.querySelectorAll("input").forEach((input) => (input.disabled = part.hidden));
    });
  } else if (target.name === "asset") {
    const name = encodeURIComponent(target.value.trim());
    const { items } = await call(`/v1/assessments?status=done&limit=1&asset=${name}`).catch(() => ({ items: [] }));
    document.querySelector("#known").hidden = !(name && items.length);
    document.querySelector("#known a").href = `/new?asset=${name}`;
  }
});

form.onsubmit = async (event) => {
  event.preventDefault();
  if (button.ariaDisabled === "true") return;
  const unready = readings.flatMap((reading) => reading.cards).find((card) => card.state !== "ready");
  if (unready) {
    const why = { busy: "is still being measured", failed: "has no reading", doubtful: "is doubtful: accept or replace it" };
    return fail(`${unready.name} ${why[unready.state]}.`, unready.element);
  }
  if (!Object.keys(stage("inspection")).length) return fail("Under “As found”, add an image or a value.");
  const known = document.querySelector("#known");
  if (known && !known.hidden && !confirm("This replaces the asset's history. Go on?")) return;
  const [path, body] = request();
  // The same case keeps its key, so that trying again after a lost answer cannot store it twice.
  if (last.text !== JSON.stringify(body)) {
    last = { text: JSON.stringify(body), key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  }
  [problem.hidden, button.ariaDisabled, progress.textContent] = [true, "true", "Assessing…"];
  try {
    const record = await call(path, body, { "Idempotency-Key": last.key, Prefer: "wait=45" });
    if (record.status !== "failed") return location.assign(`/assessments/${record.id}`);
    last = {};
    fail(record.error.message);
  } catch (error) {
    fail(error.message);
  } finally {
    [button.ariaDisabled, progress.textContent] = ["false", ""];
  }
};
