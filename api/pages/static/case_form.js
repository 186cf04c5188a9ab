// The whole form as a case, and a case as the form. A draft and an assessment to edit both come back this way.
import { announce, fromTemplate } from "./dom.js";
import { Duty } from "./duty.js";
import { fillInputs, given, readInputs } from "./inputs.js";
import { Reading } from "./reading.js";

export class CaseForm {
  #inspections = [];
  #life;

  // The form for a further inspection of an asset has that inspection alone.
  constructor(form) {
    this.form = form;
    this.isAddition = "asset" in form.dataset;
    form.addEventListener("change", () => this.#showInspections());
    if (this.isAddition) return;
    [this.service, this.mission] = ["#service", "#mission"].map((id) => new Duty(form.querySelector(id)));
    this.baseline = this.#readingsIn(form.querySelector("#baseline"));
    form.querySelector("#add-inspection").onclick = () => {
      this.#addInspection({}).querySelector("[name=elapsed]").focus();
      announce(form);
    };
    form.querySelector("#life input").onchange = ({ target }) => this.#readLife(target);
    form.querySelector("#life button").onclick = () => {
      this.#setLife(undefined);
      announce(form);
    };
  }

  get readings() {
    return [...(this.baseline ?? []), ...this.#inspections.flatMap((each) => each.readings)];
  }

  // What keeps the case from being sent, with the place to mend it.
  get problem() {
    const empty = this.#inspections.find(({ readings }) => !readings.some((each) => each.read()));
    const title = empty?.element.querySelector("legend").textContent;
    const lack = empty && {
      text: `Under “${title}”, add an image or a value.`,
      place: empty.element.querySelector("[type=file]"),
    };
    return this.service?.problem ?? this.mission?.problem ?? lack;
  }

  read(asDraft = false) {
    const stage = (readings) => given(Object.fromEntries(readings.map((each) => [each.indicator, each.read(asDraft)])));
    const inspections = this.#inspections.map(({ element, readings }) => ({
      ...readInputs(element),
      ...stage(readings),
    }));
    if (this.isAddition) return { inspections };
    const [service, mission] = [this.service.fields, this.mission.fields];
    return given({
      ...readInputs(this.form),
      life: this.#life,
      service,
      mission,
      baseline: stage(this.baseline),
      inspections,
    });
  }

  fill(fields) {
    const inspections = fields.inspections ?? [{}];
    if (this.isAddition) return this.#addInspection(inspections[0]);
    fillInputs(this.form, fields);
    [this.service.fields, this.mission.fields] = [fields.service, fields.mission];
    this.#setLife(fields.life ?? undefined);
    this.form.querySelector("#more-of-the-case").open = Boolean(fields.life || fields.confidence || fields.crack_limit);
    for (const each of this.baseline) each.fill(fields.baseline?.[each.indicator]);
    for (const each of fromTheFirst(inspections)) this.#addInspection(each);
  }

  #readingsIn(element) {
    return [...element.querySelectorAll(".reading")].map((each) => new Reading(each, () => this.readings));
  }

  #addInspection(fields) {
    const element = fromTemplate("inspection");
    const inspection = { element, readings: this.#readingsIn(element) };
    this.#inspections.push(inspection);
    this.form.querySelector("#inspections").append(element);
    fillInputs(element, fields);
    for (const each of inspection.readings) each.fill(fields[each.indicator]);
    element.querySelector(".remove-inspection").onclick = () => this.#removeInspection(inspection);
    this.#showInspections();
    return element;
  }

  #removeInspection(inspection) {
    if (inspection.readings.some((each) => each.read()) && !confirm("Remove this inspection with its readings?"))
      return;
    const wasFirst = inspection === this.#inspections[0];
    this.#inspections = this.#inspections.filter((each) => each !== inspection);
    inspection.element.remove();
    const times = this.#inspections.map(({ element }) => element.querySelector("[name=elapsed]"));
    const start = wasFirst ? Number(times[0].value) : 0;
    for (const each of times.filter(({ value }) => value)) each.value = Number(each.value) - start;
    this.form.querySelector("#add-inspection").focus();
    announce(this.form);
  }

  #showInspections() {
    const several = this.#inspections.length > 1;
    for (const [index, { element }] of this.#inspections.entries()) {
      const later = element.querySelector(".later");
      element.querySelector("legend").textContent = several ? `As found at inspection ${index + 1}` : "As found";
      element.querySelector(".remove-inspection").hidden = !several;
      later.hidden = later.disabled = index === 0 && !this.isAddition;
      if (this.service) later.querySelector(".age-unit").textContent = this.service.unit;
    }
  }

  async #readLife(chooser) {
    try {
      this.#setLife(JSON.parse(await chooser.files[0].text()));
      announce(this.form);
    } catch {
      this.#setLife(undefined, "That file is not a saved life, which is JSON.");
    }
    chooser.value = "";
  }

  #setLife(life, problem = "") {
    this.#life = life;
    this.form.querySelector("#life p").textContent = life ? `Using the life ${life.name ?? "in that file"}.` : problem;
    this.form.querySelector("#life button").hidden = !life;
  }
}

// In order, and counted from the earliest. A case with no inspection at zero would be added to its asset's history.
function fromTheFirst(inspections) {
  if (inspections[0].elapsed == null) return inspections;
  const start = Math.min(...inspections.map((each) => each.elapsed ?? 0));
  return inspections
    .map((each) => ({ ...each, elapsed: (each.elapsed ?? 0) - start }))
    .sort((a, b) => a.elapsed - b.elapsed);
}
