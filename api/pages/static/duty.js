// A case's `service` or `mission`: one cycle, steady storage, a daily mix or a log, and any earlier spells.
import { nameOf, upload } from "./api.js";
import { announce, fromTemplate } from "./dom.js";
import { fillInputs, readInputs, showFor } from "./inputs.js";

const UNITS = { cycling: "cycles", aging: "hours", mix: "days", log: "days" };
const OF_STORAGE = ["temp_c", "hours", "hours_per_day"];

const kindOf = (fields) =>
  fields.kind === "aging" || OF_STORAGE.some((name) => fields[name] != null) ? "aging" : "cycling";

export class Duty {
  #refusedLog = null;

  constructor(element) {
    this.element = element;
    this.lists = [...element.querySelectorAll("[data-list]")];
    for (const list of this.lists) {
      list.querySelector(".add").onclick = () => {
        addRow(list, {}).querySelector("select").focus();
        announce(list);
      };
    }
    element.addEventListener("change", ({ target }) => {
      if (target.type === "radio") this.#show();
      else if (target.type === "file") this.#uploadLog(target.files[0]);
      else if (target.name?.startsWith("log.")) this.#uploadLog(this.#refusedLog);
    });
  }

  get choice() {
    return this.element.querySelector("[type=radio]:checked").value;
  }

  // Of its age.
  get unit() {
    return UNITS[this.choice];
  }

  get problem() {
    const lacksLog = this.choice === "log" && !this.fields.log.file;
    return lacksLog
      ? { text: "Choose a temperature log, or another kind of service.", place: this.#part("[type=file]") }
      : null;
  }

  get fields() {
    if (this.choice === "same") return undefined;
    const fields = { ...(this.choice === "log" ? { log: {} } : {}), ...readInputs(this.element) };
    for (const list of this.lists.filter((each) => !each.closest(":disabled"))) {
      const rows = [...list.querySelectorAll("[data-part]")].map(readInputs);
      if (rows.length) fields[list.dataset.list] = rows;
    }
    return this.unit === "days" ? fields : { kind: this.choice, ...fields };
  }

  set fields(fields) {
    const choice = fields && (fields.mix ? "mix" : fields.log ? "log" : kindOf(fields));
    this.#part(choice ? `[type=radio][value=${choice}]` : "[type=radio]").checked = true;
    fillInputs(this.element, fields);
    for (const list of this.lists) for (const row of fields?.[list.dataset.list] ?? []) addRow(list, row);
    if (fields?.log?.file) this.#tell(`Using ${nameOf(fields.log.file)}.`);
    if (fields?.before?.length || fields?.temp_sd_c != null) this.#part("details.more").open = true;
    this.#show();
  }

  #part(selector) {
    return this.element.querySelector(selector);
  }

  #show() {
    showFor(this.element, this.choice);
    const mix = this.#part("[data-list=mix]");
    if (this.choice === "mix" && !mix.querySelector("[data-part]")) addRow(mix, {});
  }

  #tell(text, tone = "") {
    Object.assign(this.#part(".log-status"), { textContent: text, className: `log-status result ${tone}` });
  }

  // A log that was refused is tried again when the way to read it changes.
  async #uploadLog(file) {
    if (!file) return;
    const [named, { column = {}, decimal, sheet }] = [this.#part("[name='log.file']"), this.fields.log];
    const columns = Object.entries(column).map((pair) => ["column", pair.join("=")]);
    [named.value, this.#refusedLog] = ["", null];
    this.#tell("Reading the log…");
    try {
      const { key, profile } = await upload("/v1/logs", file, [...columns, ["decimal", decimal], ["sheet", sheet]]);
      named.value = key;
      const doubts = profile.warnings.map(({ message }) => ` ${message}`).join("");
      this.#tell(
        `Using ${file.name}, in which ${profile.cycles.toLocaleString("en")} cycles were counted.${doubts}`,
        "done",
      );
    } catch (error) {
      this.#refusedLog = file;
      this.#tell(error.message, "failed");
      this.#part("details.reading-a-log").open = true;
    }
    announce(named);
  }
}

function addRow(list, fields) {
  const row = fromTemplate(`row-of-${list.dataset.list}`);
  const kind = row.querySelector("[name=kind]");
  fillInputs(row, { ...fields, kind: kindOf(fields) });
  (kind.onchange = () => showFor(row, kind.value))();
  row.querySelector(".remove").onclick = () => {
    row.remove();
    list.querySelector(".add").focus();
    announce(list);
  };
  list.querySelector(".rows").append(row);
  return row;
}
