// One image, or one pair for a strain: its upload, its settings, and what is measured on it.
import { call, upload } from "./api.js";

const DOUBTS = ["needs_review", "scale_conflict"];
const MIN_DRAG_PX = 8;

export class Card {
  state = "busy"; // or failed, doubtful, ready
  #turn = 0;
  #measured = null;

  constructor(reading, files, sidecar) {
    Object.assign(this, { reading, sidecar });
    this.element = document.querySelector("#card").content.firstElementChild.cloneNode(true);
    this.name = files.map((file) => file.name).join(" and ");
    this.part("h3").textContent = this.name;
    const unused = { strain: ".for-size, .for-phase", imc: ".for-phase" }[reading.indicator];
    if (unused) this.element.querySelectorAll(unused).forEach((label) => label.remove());
    this.part(".swap").hidden = !reading.pair;
    this.part(".pictures").hidden = true;
    this.element.addEventListener("change", () => {
      if (this.images && JSON.stringify(this.fields) !== this.#measured) this.measure();
    });
    this.element.addEventListener("keydown", (event) => {
      // Enter in a setting measures again, and does not send the whole case.
      if (event.key === "Enter" && event.target.matches("input")) {
        event.preventDefault();
        this.measure();
      }
    });
    this.part(".enlarge").onclick = ({ target }) => (target.ariaPressed = this.part(".pictures").classList.toggle("large"));
    this.part(".accept").onclick = () => this.#accept();
    this.part(".swap").onclick = () => this.images?.reverse() && this.#show();
    this.part(".remove").onclick = () => reading.remove([this], "input[type=file]");
    this.part(".replace").onclick = () => reading.remove(reading.cards, "input[name=value]");
    this.#watchDrags();
    this.#upload(files, sidecar);
  }

  part(selector) {
    return this.element.querySelector(selector);
  }

  // The reading as a case has it.
  get fields() {
    const [first, second] = this.images.map((image) => image.id);
    const fields = second ? { reference: first, deformed: second } : { images: [first] };
    for (const input of this.element.querySelectorAll("input, select")) {
      const text = input.value.trim();
      if (!text || text === "bright") continue;
      fields[input.name] =
        input.name === "roi" ? text.split(/[,\s]+/).map(Number) : input.type === "number" ? Number(text) : text;
    }
    return fields;
  }

  async #upload(files, sidecar) {
    this.#tell("busy", "Uploading…");
    try {
      this.images = await Promise.all(files.map((file) => upload(file, sidecar)));
    } catch (error) {
      this.part(".row").hidden = true;
      return this.#tell("failed", error.message);
    }
    this.#show();
  }

  #show() {
    const [image] = this.images;
    this.part(".whole").src = `/v1/images/${image.id}/preview`;
    this.part(".pictures").hidden = false;
    const scale = image.um_per_px
      ? `${Number(image.um_per_px.toPrecision(5))} µm per pixel, from ${image.scale_source}`
      : "No scale was found in the file";
    const about = this.reading.pair ? `Cold: ${image.file}. Mark the joint from pad to pad` : scale;
    this.part(".scale").textContent = `${image.width} × ${image.height} pixels. ${about}.`;
    this.measure();
  }

  async measure() {
    if (!this.images) return;
    const turn = ++this.#turn;
    const fields = this.fields;
    this.#measured = JSON.stringify(fields);
    this.#drawRegion(fields.roi);
    this.#tell("busy", "Measuring…");
    try {
      const { measurement, overlay } = await call("/v1/measurements", { [this.reading.indicator]: fields });
      if (turn !== this.#turn) return;
      this.part(".overlay img").src = overlay;
      const unit = this.reading.unit;
      this.value = `${measurement.value.toPrecision(4)} ± ${measurement.se.toPrecision(2)}${unit}`;
      const doubtful = measurement.warnings.some((warning) => DOUBTS.includes(warning.code));
      const text = doubtful ? `${this.value}. Doubtful: look at the overlay, then accept or replace it.` : this.value;
      this.#tell(doubtful ? "doubtful" : "ready", text, measurement.warnings);
    } catch (error) {
      const text = error.code === "unknown_scale" ? "Enter the pixel size, or the length of the scale bar." : error.message;
      if (turn === this.#turn) this.#tell("failed", text);
    }
  }

  #accept() {
    this.accepted = true;
    this.state = "ready";
    this.part(".result").textContent = `${this.value}. Accepted; the report will still show the doubt.`;
    this.part(".accept").hidden = true;
    this.element.focus();
  }

  #tell(state, text, warnings = []) {
    this.state = state;
    this.accepted = false;
    this.element.className = `card ${{ failed: "failed", doubtful: "review", ready: "done" }[state] ?? ""}`;
    this.part(".result").textContent = text;
    this.part(".overlay").style.opacity = state === "busy" ? 0.3 : 1;
    if (state !== "busy") this.part(".overlay").hidden = state === "failed";
    this.part(".accept").hidden = state !== "doubtful";
    const items = warnings.map(({ message }) => Object.assign(document.createElement("li"), { textContent: message }));
    this.part(".doubts").replaceChildren(...items);
  }

  #drawRegion(roi) {
    const [{ width, height }] = this.images;
    const region = this.part(".region");
    region.hidden = roi?.length !== 4;
    ["left", "top", "width", "height"].forEach((side, index) => {
      region.style[side] = `${(100 * (roi?.[index] ?? 0)) / (index % 2 ? height : width)}%`;
    });
  }

  #watchDrags() {
    const frame = this.part(".frame");
    let start = null;
    const pixel = (event) => {
      const [box, [{ width, height }]] = [frame.getBoundingClientRect(), this.images];
      const within = (share, size) => Math.round(Math.min(Math.max(share, 0), 1) * size);
      return [within((event.clientX - box.left) / box.width, width), within((event.clientY - box.top) / box.height, height)];
    };
    const region = ([x, y]) => [Math.min(x, start[0]), Math.min(y, start[1]), Math.abs(x - start[0]), Math.abs(y - start[1])];
    frame.onpointerdown = (event) => {
      start = pixel(event);
      frame.setPointerCapture(event.pointerId);
    };
    frame.onpointermove = (event) => start && this.#drawRegion(region(pixel(event)));
    frame.onpointerup = (event) => {
      if (!start) return;
      const roi = region(pixel(event));
      start = null;
      if (Math.min(roi[2], roi[3]) < MIN_DRAG_PX) return this.#drawRegion(this.fields.roi);
      this.part("[name=roi]").value = roi.join(", ");
      this.measure();
    };
  }
}
