// What a card and the workbench both say of a field.
import { element } from "./dom.js";

const TONES = { busy: "busy", failed: "failed", doubtful: "review", ready: "done" };
const SCALE_SOURCES = { given: "as given", scale_bar: "by the scale bar" };
const GUIDES = ["calipers", "examples", "path", "roi"]; // the most telling first

export const toneOf = (field) => TONES[field.state];
export const rounded = (value, figures) => Number(value.toPrecision(figures));
export const lacksScale = (field) =>
  field.reading.has("um_per_px") && field.info && !field.info.um_per_px && !field.settings.um_per_px;
// The tool that best helps a measurement of this indicator.
export const guideOf = (field) => GUIDES.find((name) => field.reading.has(name));

export function sizeText({ value, se }, unit) {
  return `${value.toPrecision(value < 1 ? 3 : 4)}${se == null ? "" : ` ± ${se.toPrecision(2)}`}${unit}`;
}

export function scaleText({ um_per_px, scale_source }) {
  if (!um_per_px) return "The scale is not known";
  return `${rounded(um_per_px, 5)} µm per pixel, ${SCALE_SOURCES[scale_source] ?? `from the file (${scale_source})`}`;
}

// The service's line about a measurement, less the value at its start.
export const detailsOf = (summary) => (summary ? sentence(summary.replace(/^[\d.e+-]+ ± [^(]*\((.*?)\)/, "$1")) : "");

// Fills an element that holds a `.result`, a `.tag` and a list of `.remarks`.
export function tell(place, field) {
  const [result, tag] = verdict(field);
  // Screen readers announce every write, even of the same text.
  for (const [selector, text] of [
    [".result", result],
    [".tag", tag],
  ]) {
    if (place.querySelector(selector).textContent !== text) place.querySelector(selector).textContent = text;
  }
  place
    .querySelector(".remarks")
    .replaceChildren(...remarks(field).map(([text, className = ""]) => element("li", { className }, text)));
}

function verdict(field) {
  const { state, settings, found, reading } = field;
  if (field.isTyped)
    return [`${settings.value}${settings.se == null ? "" : ` ± ${settings.se}`}${reading.unit}`, "Typed"];
  if (state === "failed") return ["No reading", ""];
  const size = found.measurement && sizeText(found.measurement, reading.unit);
  if (state === "busy") return [size || "…", field.file ? "Measuring" : "Uploading"];
  return [size, state === "doubtful" ? "Doubtful" : settings.accepted ? "Accepted" : ""];
}

function remarks(field) {
  const { error, settings } = field;
  if (error?.code === "unknown_scale")
    return [["The scale is not known. Enter the pixel size, or the length of the scale bar."]];
  if (error) return [[sentence(error.message.replace(`${field.name}: `, ""))]];
  return field.warnings.map((warning) => {
    const isSettled = settings.accepted && field.isDoubt(warning);
    return [sentence(warning.message), warning.code === "crack_seen" ? "alarm" : isSettled ? "settled" : ""];
  });
}

// Without the command line's options in brackets, which are of no use here.
export function sentence(message) {
  const text = message.replace(/^(request|case): /, "").replace(/ \((--|`)[^()]*\)/g, "");
  return (/^\w+[ ,]/.test(text) ? text[0].toUpperCase() + text.slice(1) : text).replace(/([^.])$/, "$1.");
}
