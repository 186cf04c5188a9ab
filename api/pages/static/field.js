// One image of a reading, or one pair for a strain: its settings, their history, and what is measured with them.
// It sends "edit" when its settings change, and "update" when anything does.
import { call, idOf, nameOf, upload } from "./api.js";
import { given, picked, without } from "./inputs.js";
import { inTurn, measure } from "./measuring.js";

export const GUIDANCE = ["calipers", "examples"]; // what one image can teach another
const DISPLACED = [...GUIDANCE, "drawn_on", "interface", "mask", "model"]; // by new guidance
// Giving one of these takes the others away.
const RIVALS = {
  um_per_px: ["scale_bar", "scale_bar_um"],
  scale_bar_um: ["um_per_px"],
  scale_bar: ["um_per_px"],
  model: ["mask", "drawn_on", ...GUIDANCE],
  mask: ["model", "drawn_on", ...GUIDANCE],
};
export const TYPED = ["value", "se"];
const DOUBTS = JSON.parse(document.querySelector("#case").dataset.doubts); // those that accepting settles
const OUTCOMES_KEPT = 30; // so that undoing shows its value at once

export class Field extends EventTarget {
  // As a case has them, with the files' names. They are replaced, and never changed in place.
  settings = {};
  // The image's size and scale.
  info = null;
  #outcome = {};
  #past = [];
  #future = [];
  #outcomes = new Map();
  #upload = null;
  #measuring = false;

  constructor(reading, settings = {}) {
    super();
    Object.assign(this, { reading, settings });
    if (this.file) this.#inspect();
    this.#refresh();
  }

  async upload(files, sidecar) {
    this.#upload = { name: files.map((file) => file.name).join(" and ") };
    this.#refresh();
    try {
      const [first, second] = await Promise.all(
        files.map((file) => upload("/v1/images", file, [["sidecar", sidecar]])),
      );
      [this.info, this.#upload] = [first, null];
      this.#set(second ? { reference: first.key, deformed: second.key } : { images: [first.key] });
    } catch (error) {
      this.#upload.error = error;
      this.#refresh();
    }
  }

  // The image that is drawn on.
  get file() {
    return this.settings.reference ?? this.settings.images?.[0];
  }

  get name() {
    const files = [this.file, this.settings.deformed].filter(Boolean);
    return this.#upload?.name ?? (files.map(nameOf).join(" and ") || "A typed value");
  }

  get isTyped() {
    return this.settings.value !== undefined;
  }

  // The other images of its reading that are measured.
  get others() {
    return this.reading.fields.filter((each) => each !== this && each.file && !each.isTyped);
  }

  // What was drawn on this very image, and not on one that teaches it.
  get drawn() {
    return this.settings.drawn_on ? without(this.settings, [...GUIDANCE, "drawn_on"]) : this.settings;
  }

  get guidance() {
    const guidance = picked(this.drawn, GUIDANCE);
    return Object.keys(guidance).length ? guidance : null;
  }

  // The pixel size, unless that is unknown or still being worked out.
  get scale() {
    const isSettled = this.isTyped || this.#outcomes.get(this.#request)?.info;
    return this.settings.um_per_px ?? ((isSettled && this.info?.um_per_px) || undefined);
  }

  // Why there is no reading, if there is none.
  get error() {
    if (this.#upload) return this.#upload.error;
    if (this.isTyped) return undefined;
    const { scale_bar, scale_bar_um, path } = this.settings;
    if (!this.file) return { message: "Type its value, or remove it." };
    if (scale_bar && !scale_bar_um) return { code: "bar_length", message: "Now give the length of the scale bar." };
    if (path?.length === 1) return { code: "short_path", message: "Click the next point of the path." };
    return this.#outcomes.get(this.#request)?.error;
  }

  // The outcome to show. While the field is busy it is the last one, and with a typed value or an error it is empty.
  get found() {
    return this.isTyped || this.error ? {} : this.#outcome;
  }

  get warnings() {
    return this.found.measurement?.warnings ?? [];
  }

  isDoubt = (warning) => DOUBTS.includes(warning.code);

  // "busy", "failed", "doubtful" or "ready".
  get state() {
    if (this.error) return "failed";
    if (this.isTyped) return "ready";
    if (this.#upload || !this.#outcomes.has(this.#request)) return "busy";
    return !this.settings.accepted && this.warnings.some(this.isDoubt) ? "doubtful" : "ready";
  }

  // As the case is sent. A typed value stands in place of all that was drawn.
  get fields() {
    return this.isTyped ? picked(this.settings, ["images", ...TYPED]) : without(this.settings, TYPED);
  }

  // An undefined setting is taken away. What was accepted is another reading than the new one, so that goes too.
  change(patch) {
    const settings = given({ ...this.settings, ...patch });
    if (JSON.stringify(settings) === JSON.stringify(this.settings)) return;
    this.#past.push(this.settings);
    this.#future = [];
    this.#set("accepted" in patch ? settings : without(settings, ["accepted"]));
  }

  // Guidance that is drawn here takes the place of any that was learnt from another image.
  draw(patch) {
    const isGuidance = GUIDANCE.some((name) => patch[name]);
    this.change(isGuidance ? { ...unset(DISPLACED), ...this.guidance, ...patch } : patch);
  }

  learnFrom(teacher) {
    const taught = teacher?.guidance && { drawn_on: teacher.file, ...teacher.guidance };
    this.change({ ...unset(DISPLACED), ...taught });
  }

  // One setting, as it was typed or chosen.
  edit(name, value) {
    this.draw({ ...(value === undefined ? {} : unset(RIVALS[name] ?? [])), [name]: value });
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  undo() {
    if (!this.canUndo) return;
    this.#future.push(this.settings);
    this.#set(this.#past.pop());
  }

  redo() {
    if (!this.canRedo) return;
    this.#past.push(this.settings);
    this.#set(this.#future.pop());
  }

  // After a fault that was not the image's, such as a service that could not be reached.
  retry() {
    this.#outcomes.delete(this.#request);
    this.#refresh();
  }

  // Resolves once it is no longer busy.
  async settled() {
    while (this.state === "busy") await new Promise((then) => this.addEventListener("update", then, { once: true }));
  }

  // Without `accepted`, so that the doubts stay in sight.
  get #request() {
    return JSON.stringify(without(this.settings, ["accepted", ...TYPED]));
  }

  #set(settings) {
    this.settings = settings;
    this.#refresh();
    this.dispatchEvent(new Event("edit"));
  }

  #refresh() {
    if (this.#outcomes.has(this.#request)) this.#take(this.#outcomes.get(this.#request));
    this.dispatchEvent(new Event("update"));
    if (this.state === "busy" && !this.#upload && !this.#measuring) this.#measure();
  }

  #take(outcome) {
    [this.#outcome, this.info] = [outcome, outcome.info ?? this.info];
  }

  // One request at a time. Strokes that come meanwhile are measured together by the next.
  async #measure() {
    this.#measuring = true;
    await inTurn(this, async () => {
      const request = this.#request;
      if (this.state !== "busy") return;
      this.#take(await measure(this.reading.indicator, JSON.parse(request), this.file));
      this.#outcomes.set(request, this.#outcome);
      if (this.#outcomes.size > OUTCOMES_KEPT) this.#outcomes.delete(this.#outcomes.keys().next().value);
    });
    this.#measuring = false;
    this.#refresh();
  }

  async #inspect() {
    const info = await call(`/v1/images/${idOf(this.file)}`).catch(() => null);
    this.info ??= info;
    this.#refresh();
  }
}

export const unset = (names) => Object.fromEntries(names.map((name) => [name, undefined]));
