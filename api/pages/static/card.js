// A field on the form: its picture with what was found, its value, and the way to the workbench.
import { nameOf } from "./api.js";
import { fromTemplate, showButtons } from "./dom.js";
import { TYPED, unset } from "./field.js";
import { fillInputs, readInputs, valueOf } from "./inputs.js";
import { drawMarks } from "./marks.js";
import { loadPicture, previewAddress } from "./measuring.js";
import { fitted, paint } from "./painting.js";
import { scaleOffers } from "./scales.js";
import { lacksScale, scaleText, tell, toneOf } from "./wording.js";
import { openWorkbench } from "./workbench.js";

const PREVIEW_PX = 800;
const DENSITY = 2;

export class Card {
  #address = null;
  #picture = null;
  #isTyping = false;

  constructor(field) {
    Object.assign(this, { field, element: fromTemplate("card") });
    const { reading } = field;
    this.#part(".thumbnail").onclick = this.#part(".open").onclick = () => openWorkbench(field);
    this.#part(".accept").onclick = () => {
      field.change({ accepted: true });
      this.element.focus();
    };
    this.#part(".retry").onclick = () => field.retry();
    this.#part(".swap").onclick = () =>
      field.change({ reference: field.settings.deformed, deformed: field.settings.reference });
    this.#part(".remove").onclick = () => reading.remove(field);
    this.#part(".type").onclick = () => this.#type(true);
    this.#part(".measure").onclick = () => this.#type(false);
    this.#part(".typed").onchange = () => field.change({ ...unset(TYPED), ...readInputs(this.#part(".typed")) });
    this.#part(".scale").onchange = ({ target }) => {
      if (!target.reportValidity()) return;
      field.edit(target.name, valueOf(target));
      target.value = "";
      this.element.focus();
    };
    // Enter in a card settles that input, and does not send the whole case.
    this.element.onkeydown = (event) => {
      if (event.key !== "Enter" || !event.target.matches("input")) return;
      event.preventDefault();
      this.element.focus();
    };
    fillInputs(this.#part(".typed"), field.settings);
    this.#part(".unit").textContent = reading.unit && ` (${reading.unit.trim()})`;
    field.addEventListener("update", () => this.#show());
    this.#show();
  }

  // These depend on the other fields of the case.
  showOffers() {
    showButtons(this.#part(".offers"), scaleOffers(this.field));
  }

  #part(selector) {
    return this.element.querySelector(selector);
  }

  #type(isTyping) {
    this.#isTyping = isTyping;
    fillInputs(this.#part(".typed"), {});
    this.field.change(unset(TYPED));
    this.#show();
    (isTyping ? this.#part("[name=value]") : this.element).focus();
  }

  #show() {
    const { field } = this;
    const { file, info, state, settings, error, isTyped } = field;
    const typing = this.#isTyping || isTyped || (!file && state === "failed" && !(error instanceof Error));
    const shown = {
      ".thumbnail": file && info,
      ".open": file && info && !typing,
      ".accept": state === "doubtful" && !typing,
      ".retry": file && error instanceof Error && !error.isFinal,
      ".swap": settings.deformed && !typing,
      ".type": file && !typing,
      ".measure": file && typing,
      ".typed": typing,
      ".scale": lacksScale(field) && !typing,
      ".scale label": info?.scale_bar || settings.scale_bar,
    };
    for (const [selector, isShown] of Object.entries(shown)) this.#part(selector).hidden = !isShown;
    this.element.className = `card ${toneOf(field)}`;
    this.#part("h4").textContent = field.name;
    this.#part(".open").textContent = lacksScale(field) ? "Mark the bar" : "Draw on it";
    this.#part(".open").classList.toggle("plain", state !== "failed");
    const facts = [
      settings.reference && `Cold: ${nameOf(settings.reference)}`,
      field.reading.has("um_per_px") && info?.um_per_px && scaleText(info),
      settings.drawn_on && `Taught by ${nameOf(settings.drawn_on)}`,
    ];
    this.#part(".facts").textContent = isTyped
      ? ""
      : facts
          .filter(Boolean)
          .map((fact) => `${fact}.`)
          .join(" ");
    tell(this.element, field);
    if (file && info) this.#paint();
  }

  async #paint() {
    const address = previewAddress(this.field.file, PREVIEW_PX, this.field.settings.page);
    if (address !== this.#address) [this.#address, this.#picture] = [address, loadPicture(address).catch(() => null)];
    const picture = await this.#picture;
    const { info, drawn, found, isTyped } = this.field;
    const canvas = this.#part("canvas");
    const view = fitted(info, canvas.width / DENSITY, canvas.height / DENSITY);
    paint(canvas, view, DENSITY, { ...info, picture, masks: found.masks });
    drawMarks(this.#part("svg"), view, { drawn: isTyped ? {} : drawn, info, found, brief: true });
  }
}
