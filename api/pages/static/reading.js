// One indicator at one time: a number, or else fields, each an image with its own settings.
import { Card } from "./card.js";
import { announce } from "./dom.js";
import { Field, GUIDANCE } from "./field.js";
import { fillInputs, given, picked, readInputs, without } from "./inputs.js";

const SIDECAR = /(\.tiff?|-tiff?|\.png|\.jpe?g|\.bmp)?\.(txt|hdr)$/i;

export class Reading {
  cards = [];

  // `all` gives every reading of the case.
  constructor(element, all) {
    const { indicator, unit, label, settings } = element.dataset;
    Object.assign(this, { element, all, indicator, unit, label, settings: settings.split(" ") });
    this.numbers = element.querySelector(".numbers");
    const chooser = element.querySelector("input[type=file]");
    chooser.onchange = () => {
      this.#addFiles([...chooser.files]);
      chooser.value = "";
    };
    element.ondragover = () => element.classList.add("over");
    element.ondragleave = () => element.classList.remove("over");
    element.ondrop = (event) => {
      element.classList.remove("over");
      if (!chooser.disabled) this.#addFiles([...event.dataTransfer.files]);
    };
  }

  has(setting) {
    return this.settings.includes(setting);
  }

  get title() {
    return `${this.element.closest("fieldset").querySelector("legend").textContent}: ${this.label}`;
  }

  get fields() {
    return this.cards.map((card) => card.field);
  }

  // The fields of this indicator in the whole case.
  alike() {
    return this.all().flatMap((each) => (each.indicator === this.indicator ? each.fields : []));
  }

  // As a case has it. A draft also keeps what a typed value has set aside.
  read(asDraft) {
    if (!this.cards.length) {
      const { values, ...numbers } = readInputs(this.numbers);
      const reading = { ...(values?.length === 1 ? { value: values[0] } : given({ values })), ...numbers };
      return "value" in reading || "values" in reading ? reading : undefined;
    }
    const fields = this.fields
      .filter((each) => each.file || each.isTyped)
      .map((each) => (asDraft ? each.settings : each.fields));
    return this.has("deformed") ? fields[0] : fields.length ? { fields } : undefined;
  }

  // Each image becomes a field, with the settings that its reading shares.
  fill(reading) {
    const shared = without(reading, ["fields"]);
    if (!reading?.fields && !shared.images && !shared.reference)
      return fillInputs(this.numbers, { values: shared.value, ...shared });
    const all = (reading.fields ?? [{}]).flatMap((group) => {
      const settings = given({ ...shared, ...group });
      return settings.images?.map((image) => ({ ...settings, images: [image] })) ?? [settings];
    });
    for (const settings of all) this.#add(new Field(this, settings.images ? onItsOwn(settings, all) : settings));
  }

  remove(field) {
    this.cards.find((card) => card.field === field).element.remove();
    this.cards = this.cards.filter((card) => card.field !== field);
    this.#showNumbers();
    this.element.querySelector("input[type=file]").focus();
    announce(this.element);
  }

  #addFiles(files) {
    const images = files.filter((file) => !SIDECAR.test(file.name));
    images.sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
    const stem = (image) => image.name.replace(/\.[^.]*$/, "").toLowerCase();
    const sidecarOf = (image) =>
      files.find((file) => SIDECAR.test(file.name) && file.name.replace(SIDECAR, "").toLowerCase() === stem(image));
    if (this.has("deformed")) {
      if (images.length !== 2) return this.#tell("A strain takes two images at once: one cold and one hot.");
      for (const field of this.fields) this.remove(field);
      this.#add(new Field(this)).upload(images);
    } else {
      for (const image of images) this.#add(new Field(this)).upload([image], sidecarOf(image));
    }
    const unused = files.find((file) => !images.includes(file) && !images.some((image) => sidecarOf(image) === file));
    this.#tell(
      unused && `${unused.name} was not used. Choose a side-car file together with the image of the same name.`,
    );
  }

  #add(field) {
    const card = new Card(field);
    this.cards.push(card);
    this.element.querySelector(".cards").append(card.element);
    this.#showNumbers();
    let taught = JSON.stringify(field.guidance);
    field.addEventListener("edit", () => {
      // The images that it teaches follow what is drawn on it.
      const pupils =
        taught === JSON.stringify(field.guidance)
          ? []
          : this.alike().filter((each) => each.settings.drawn_on === field.file);
      taught = JSON.stringify(field.guidance);
      for (const pupil of pupils) pupil.learnFrom(field);
      announce(this.element);
    });
    field.addEventListener("update", () =>
      this.all().forEach((reading) => reading.cards.forEach((each) => each.showOffers())),
    );
    return field;
  }

  #showNumbers() {
    this.numbers.hidden = this.numbers.disabled = this.cards.length > 0;
  }

  #tell(problem) {
    Object.assign(this.element.querySelector(".problem"), { textContent: problem ?? "", hidden: !problem });
  }
}

// A drawing that several images share is on one of them: `drawn_on`, or else the first. The service reads it so too.
function onItsOwn(settings, all) {
  const text = (each, names) => JSON.stringify(picked(each, names));
  const sharing = (names) => all.filter((each) => each.images && text(each, names) === text(settings, names));
  const [[image], brushed] = [settings.images, sharing(["brush"])];
  const teacher =
    settings.drawn_on ?? (GUIDANCE.some((name) => settings[name]) ? sharing(GUIDANCE)[0].images[0] : image);
  const [brushedOn] = (brushed.find((each) => each.drawn_on === each.images[0]) ?? brushed[0]).images;
  return given({
    ...settings,
    drawn_on: teacher === image ? null : teacher,
    brush: brushedOn === image ? settings.brush : null,
  });
}
