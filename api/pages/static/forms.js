// Small forms that call one route. `data-send` names the way below in which a form is sent.
import { call } from "./api.js";
import { counted } from "./dom.js";
import { readInputs } from "./inputs.js";
import { sentence } from "./wording.js";

const WAIT = { Prefer: "wait=45" };
const NOTICE = "notice"; // kept over the reload that shows a form's effect

function withQuery(form, name) {
  const { value } = form.elements[name];
  return form.dataset.path + (value ? `?${new URLSearchParams({ [name]: value })}` : "");
}

// Each gives what to tell the user after a reload, or goes to another page.
const WAYS = {
  async fields(form) {
    await call(form.dataset.path, readInputs(form), WAIT);
  },
  async lot(form) {
    const fields = readInputs(form);
    await call(`/v1/lots/${encodeURIComponent(fields.lot)}`, fields, { "If-None-Match": "*" }, "PUT");
    return { address: `/lot?${new URLSearchParams({ name: fields.lot })}` };
  },
  async units(form) {
    const answer = await call(withQuery(form, "column"), form.elements.file.files[0], WAIT);
    const counts = `${counted(answer.added, "unit")} added, ${answer.updated} updated, ${answer.unchanged} unchanged.`;
    return { notice: [counts, ...answer.warnings.map((each) => each.message)].join(" ") };
  },
  async file(form) {
    const { name } = await call(withQuery(form, "name"), form.elements.file.files[0]);
    return { notice: `A case or a lot can now name the calibration ${name}.` };
  },
  async form(form) {
    const { name, fit } = await call(form.dataset.path, new FormData(form));
    const done = `The calibration ${name} is fitted. Read its report, under "fitted here", before you use it.`;
    return { notice: [done, ...fit.warnings.map((each) => each.message)].join(" ") };
  },
};

function show(place, text) {
  Object.assign(place, { textContent: text, hidden: !text });
  if (text) place.scrollIntoView({ block: "nearest" });
}

document.querySelectorAll("form[data-send]").forEach((form, index) => {
  const [problem, status, button] = [".problem", ".note", "button"].map((each) => form.querySelector(each));
  const key = `${NOTICE} ${location.pathname} ${index}`;
  show(status, sessionStorage.getItem(key));
  sessionStorage.removeItem(key);
  form.onsubmit = async (event) => {
    event.preventDefault();
    show(problem, "");
    show(status, "Working…");
    button.disabled = true;
    try {
      const { address, notice } = (await WAYS[form.dataset.send](form)) ?? {};
      if (notice) sessionStorage.setItem(key, notice);
      if (address) location.assign(address);
      else location.reload();
    } catch (error) {
      show(status, "");
      show(problem, sentence(error.message));
      button.disabled = false;
    }
  };
});
