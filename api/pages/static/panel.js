// Beside the workbench's picture: the value, its doubts, the scale, and every setting as text.
import { nameOf, upload } from "./api.js";
import { button, counted, element, fromTemplate, showButtons } from "./dom.js";
import { unset } from "./field.js";
import { fillInputs, valueOf } from "./inputs.js";
import { scaleOffers } from "./scales.js";
import { detailsOf, scaleText, sentence, sizeText, tell, toneOf } from "./wording.js";

const DRAWINGS = {
  calipers: (all) => counted(all.length, "caliper"),
  examples: (all) => counted(all.length, "particle"),
  path: (all) => `A path of ${counted(all.length, "point")}`,
  brush: (all) => counted(all.length, "brush stroke"),
  roi: (box) => `A region of ${box[2]} × ${box[3]} pixels`,
  scale_bar: () => "The scale bar's ends",
  mask: (file) => `The mask ${nameOf(file)}`,
};

export class Panel {
  #field = null;
  #filledFrom = null;

  constructor(element) {
    this.element = element;
    element.addEventListener("change", ({ target }) => this.#changed(target));
    this.#part(".accept").onclick = () =>
      this.#field.change({ accepted: this.#field.settings.accepted ? undefined : true });
    this.#part(".maps").onclick = ({ currentTarget: maps }) => (maps.ariaPressed = maps.ariaPressed !== "true");
    this.#part(".retry").onclick = () => this.#field.retry();
    element.addEventListener("click", ({ target }) => target.closest(".offers") && this.show()); // others have changed
  }

  set field(field) {
    [this.#field, this.#filledFrom] = [field, null];
    this.#part(".maps").ariaPressed = false;
    this.#part(".settings").replaceChildren(fromTemplate(`settings-of-${field.reading.indicator}`));
  }

  focusOnScale() {
    this.#part("[name=scale_bar_um]").focus();
  }

  show() {
    const { state, settings, found, error, isTyped } = this.#field;
    this.#part(".reading-now").className = `reading-now ${toneOf(this.#field)}`;
    tell(this.element, this.#field);
    this.#part(".details").textContent = detailsOf(found.summary);
    Object.assign(this.#part(".accept"), {
      hidden: isTyped || state === "failed",
      disabled: state === "busy",
      textContent: settings.accepted ? "Withdraw the acceptance" : "Accept this reading",
      className: state === "doubtful" ? "accept" : "accept plain",
    });
    this.#part(".retry").hidden = !(error instanceof Error) || error.isFinal;
    this.#part(".maps").hidden = !found.overlay;
    this.#part(".maps img").src = found.overlay ?? "data:,";
    // Only when they have changed, so that a measurement which arrives does not wipe what is being typed.
    if (this.#filledFrom !== settings) this.#fill();
    this.#showInterfaces();
    this.#showScale();
    this.#showDrawings();
  }

  #part(selector) {
    return this.element.querySelector(selector);
  }

  #fill() {
    this.#filledFrom = this.#field.settings;
    fillInputs(this.element, this.#field.drawn);
  }

  async #changed(input) {
    const field = this.#field;
    if (input.type === "file") {
      const uploaded = await upload("/v1/images", input.files[0]).catch((error) =>
        input.setCustomValidity(sentence(error.message)),
      );
      return uploaded ? field.edit("mask", uploaded.key) : input.reportValidity();
    }
    if (!input.name || input.type === "radio") return;
    const value = valueOf(input);
    if (input.reportValidity()) field.edit(input.name, value);
  }

  #showInterfaces() {
    const { found, settings, reading } = this.#field;
    const seen = found.measurement?.interfaces ?? [];
    const choices = seen.map((size, index) => {
      const onchange = () => this.#field.change({ interface: index + 1 });
      const radio = element("input", {
        type: "radio",
        name: "which-interface",
        checked: settings.interface === index + 1,
        onchange,
      });
      return element(
        "label",
        { className: "inline" },
        radio,
        `Interface ${index + 1}: ${sizeText(size, reading.unit)}`,
      );
    });
    this.#part(".interfaces").hidden = seen.length < 2 || Boolean(this.#field.guidance);
    this.#part(".interfaces div").replaceChildren(...choices);
  }

  #showScale() {
    const field = this.#field;
    this.#part(".scale").hidden = !field.reading.has("um_per_px");
    this.#part(".scale p").textContent = `${scaleText(field.info)}.`;
    showButtons(this.#part(".scale .offers"), scaleOffers(field, true));
  }

  #showDrawings() {
    const field = this.#field;
    const row = (text, onclick) =>
      element(
        "li",
        {},
        element("span", {}, text),
        Object.assign(button("Clear", onclick), { ariaLabel: `Clear: ${text}` }),
      );
    const rows = Object.entries(DRAWINGS)
      .filter(([name]) => field.drawn[name])
      .map(([name, text]) => row(text(field.drawn[name]), () => field.draw(unset([name]))));
    if (field.settings.drawn_on)
      rows.unshift(row(`Taught by ${nameOf(field.settings.drawn_on)}`, () => field.learnFrom(null)));
    this.#part(".drawings ul").replaceChildren(...rows);
    this.#part(".drawings p").hidden = rows.length > 0;
    showButtons(this.#part(".drawings .offers"), teachingOffers(field));
  }
}

// A guided image can teach the rest of its reading, and one with no guidance can learn from any of the case's.
function teachingOffers(field) {
  if (field.guidance) {
    const pupils = field.others.filter(
      (each) => !each.guidance && ![each.file, each.settings.drawn_on].includes(field.file),
    );
    const teach = () => pupils.forEach((each) => each.learnFrom(field));
    return pupils.length ? [[`Teach ${counted(pupils.length, "other image")} from this one`, teach]] : [];
  }
  const teachers = field.reading
    .alike()
    .filter((each) => each.guidance && ![field.file, field.settings.drawn_on].includes(each.file));
  return teachers.map((each) => [`Learn from ${each.name}`, () => field.learnFrom(each)]);
}
