// Between a part of the form and the fields of a case. An input's name is its field, with dots for one inside another.
// A part is an element with `data-part`, and has those inputs that no part inside it has.
const own = (part, selector) =>
  [...part.querySelectorAll(selector)].filter((each) => each.closest("[data-part]") === part);
const inputsOf = (part) => own(part, "input[name]:not([type=radio]), select[name], textarea[name]");

export function readInputs(part) {
  const fields = {};
  for (const input of inputsOf(part).filter((each) => !each.matches(":disabled"))) {
    const value = valueOf(input);
    if (value === undefined) continue;
    const path = input.name.split(".");
    const last = path.pop();
    path.reduce((inner, name) => (inner[name] ??= {}), fields)[last] = value;
  }
  return fields;
}

export function fillInputs(part, fields) {
  for (const input of inputsOf(part)) {
    const text = textOf(input.name.split(".").reduce((inner, name) => inner?.[name], fields));
    if (input.options && text && ![...input.options].some((option) => option.value === text))
      input.add(new Option(text));
    input.value = text || (input.options ? (input.querySelector("[selected]") ?? input.options[0]).value : "");
    input.setCustomValidity("");
  }
}

// Shows only what goes with this choice. What is hidden is neither checked nor sent.
export function showFor(part, choice) {
  for (const group of own(part, "fieldset[data-for]"))
    group.hidden = group.disabled = !group.dataset.for.split(" ").includes(choice);
}

// An input's value, or undefined if it is empty or wrong.
export function valueOf(input) {
  const text = input.value.trim();
  input.setCustomValidity("");
  if (!text) return undefined;
  if (input.type === "number") return Number(text);
  if (!input.dataset.numbers) return text;
  const value = NUMBERS[input.dataset.numbers](text, Number(input.dataset.each));
  if (value && [value].flat(2).every(Number.isFinite)) return value;
  input.setCustomValidity(`Write numbers, ${input.placeholder}`);
  return undefined;
}

const group = (text, size) => {
  const numbers = text
    .trim()
    .split(/[,\s]+/)
    .map(Number);
  return numbers.length === size ? numbers : NaN;
};
const NUMBERS = {
  // A comma between whole numbers may be a decimal comma, and so parts nothing.
  list: (text) =>
    text
      .split(/[;\s]+|,(?=\s|$)|(?<=\.\d+),/)
      .filter(Boolean)
      .map(Number),
  group,
  groups: (text, size) =>
    text
      .split(";")
      .filter((each) => each.trim())
      .map((each) => group(each, size)),
};

function textOf(value) {
  if (!Array.isArray(value)) return String(value ?? "");
  return value.map(textOf).join(Array.isArray(value[0]) ? "; " : ", ");
}

// The fields that have a value.
export const given = (fields) => Object.fromEntries(Object.entries(fields ?? {}).filter(([, value]) => value != null));
export const picked = (fields, names) => given(Object.fromEntries(names.map((name) => [name, fields[name]])));
export const without = (fields, names) => given({ ...fields, ...Object.fromEntries(names.map((name) => [name])) });
