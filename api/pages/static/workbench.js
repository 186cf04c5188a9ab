// The workbench: one image at a time over the whole window, with its tools and their keys.
import { lacksScale, guideOf } from "./wording.js";
import { loadPicture, previewAddress, watch } from "./measuring.js";
import { Panel } from "./panel.js";
import { Stage } from "./stage.js";
import { TOOLS } from "./tools.js";

const FULL_SIZE_PX = 16384;
const ZOOM_STEP = 1.5;
const PAN_STEP_PX = 60;
const RADIUS_STEP = 1.25;

const dialog = document.querySelector("#workbench");
const part = (selector) => dialog.querySelector(selector);
const toolButtons = [...dialog.querySelectorAll("button[data-tool]")];
const [radius, contrast] = [part("#radius"), part("#contrast")];
const panel = new Panel(part(".panel"));
const stage = new Stage(part(".stage"), showView, (change) => {
  field.draw(change);
  if (field.error?.code === "bar_length") panel.focusOnScale();
});
let field = null;
let address = null;
let awaitsScale = false;

export function openWorkbench(chosen) {
  field?.removeEventListener("update", show);
  field = stage.field = panel.field = chosen;
  field.addEventListener("update", show);
  watch(field);
  for (const each of toolButtons) each.hidden = Boolean(each.dataset.needs) && !field.reading.has(each.dataset.needs);
  if (!dialog.open) dialog.showModal();
  chooseLikeliest();
  show();
  stage.fit();
  stage.element.focus();
}

function chooseLikeliest() {
  awaitsScale = lacksScale(field);
  choose(awaitsScale ? "scale_bar" : field.state === "ready" && !field.guidance ? "move" : guideOf(field));
}

const neighbours = () => field.reading.fields.filter((each) => each.file && each.info);

function show() {
  const [all, { reading }] = [neighbours(), field];
  part("h2").textContent = field.name;
  part(".place").textContent =
    `${reading.title}${all.length > 1 ? `, ${all.indexOf(field) + 1} of ${all.length}` : ""}`;
  part(".neighbours").hidden = all.length < 2;
  [part(".undo").disabled, part(".redo").disabled] = [!field.canUndo, !field.canRedo];
  // Or the next stroke, which is meant for the layer, would move the scale bar.
  if (awaitsScale && stage.tool === "scale_bar" && field.scale && field.state !== "busy") chooseLikeliest();
  panel.show();
  showPicture();
  stage.redraw();
}

async function showPicture() {
  const wanted = previewAddress(field.file, FULL_SIZE_PX, field.settings.page);
  if (wanted === address) return;
  [address, stage.picture] = [wanted, null];
  const picture = await loadPicture(wanted).catch(() => null);
  if (wanted !== address) return;
  [address, stage.picture] = [picture && wanted, picture];
  stage.redraw();
}

function showView() {
  part(".zoom").textContent = `${Math.round(100 * stage.zoom)} %`;
  part(".delete").disabled = !stage.selected;
}

function choose(tool) {
  stage.tool = tool;
  for (const each of toolButtons) each.ariaPressed = each.dataset.tool === tool;
  part(".hint span").textContent = toolButtons.find((each) => each.dataset.tool === tool).dataset.hint;
  radius.closest("label").hidden = !TOOLS[tool].hasRadius;
}

function turn(step) {
  const all = neighbours();
  openWorkbench(all.at((all.indexOf(field) + step) % all.length));
}

function setRadius(pixels) {
  radius.value = pixels;
  stage.radius = radius.valueAsNumber;
  stage.redraw();
}

function toggleMasks() {
  part(".masks").ariaPressed = stage.showsMasks = !stage.showsMasks;
  stage.redraw();
}

const ACTIONS = {
  undo: () => (stage.cancel(), field.undo()),
  redo: () => (stage.cancel(), field.redo()),
  delete: () => stage.deleteSelected(),
  closer: () => stage.zoomBy(ZOOM_STEP),
  further: () => stage.zoomBy(1 / ZOOM_STEP),
  fit: () => stage.fit(),
  masks: toggleMasks,
  previous: () => turn(-1),
  next: () => turn(1),
  close: () => dialog.close(),
};
const KEYS = {
  "+": ACTIONS.closer,
  "=": ACTIONS.closer,
  "-": ACTIONS.further,
  0: ACTIONS.fit,
  o: ACTIONS.masks,
  delete: ACTIONS.delete,
  backspace: ACTIONS.delete,
  pageup: ACTIONS.previous,
  pagedown: ACTIONS.next,
  "[": () => setRadius(Math.floor(stage.radius / RADIUS_STEP)),
  "]": () => setRadius(Math.ceil(stage.radius * RADIUS_STEP)),
  arrowleft: () => stage.panBy(PAN_STEP_PX, 0),
  arrowright: () => stage.panBy(-PAN_STEP_PX, 0),
  arrowup: () => stage.panBy(0, PAN_STEP_PX),
  arrowdown: () => stage.panBy(0, -PAN_STEP_PX),
};

function actionOf(event) {
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey) return { z: event.shiftKey ? ACTIONS.redo : ACTIONS.undo, y: ACTIONS.redo }[key];
  if (key === " " && event.target === stage.element) return () => (stage.isPanning = true);
  const tool = toolButtons.find((each) => !each.hidden && each.dataset.key === key);
  return event.altKey ? undefined : tool ? () => tool.click() : KEYS[key];
}

for (const [name, action] of Object.entries(ACTIONS)) part(`button.${name}`).onclick = action;
for (const each of toolButtons) {
  each.onclick = ({ detail }) => {
    awaitsScale = false;
    choose(each.dataset.tool);
    if (detail) stage.element.focus(); // after a click, the space bar pans
  };
}
radius.oninput = () => setRadius(radius.value);
contrast.oninput = () => {
  stage.filter = contrast.valueAsNumber === 1 ? "none" : `contrast(${contrast.value})`;
  stage.redraw();
};
// On the window, since a button that is disabled under the focus sends its keys nowhere else.
window.addEventListener("keydown", (event) => {
  if (!dialog.open) return;
  if (event.key === "Escape" && stage.cancel()) return event.preventDefault();
  const action = event.target.matches("input, select") ? undefined : actionOf(event);
  if (!action) return;
  event.preventDefault();
  action();
});
for (const name of ["keyup", "blur"]) window.addEventListener(name, () => (stage.isPanning = false));
dialog.addEventListener("close", () => dialog.open || watch(null));
