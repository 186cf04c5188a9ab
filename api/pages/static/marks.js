// What was drawn on an image, and the scale bar, joints and cracks that were found there, as SVG over the picture.
import { distance, toScreen } from "./painting.js";
import { rounded } from "./wording.js";

const TICK_PX = 7;
const RING_PX = 7;
const HANDLE_PX = 4;

export const endsOf = (line) => [line.slice(0, 2), line.slice(2)];
// A bar that was found is counted from the corner of the first pixel, and not from its centre.
export const barOf = (drawn, info) => drawn.scale_bar ?? info.scale_bar?.map((at) => Math.max(at - 0.5, 0));
export const cornersOf = ([x, y, width, height]) => [
  [x - 0.5, y - 0.5],
  [x + width - 0.5, y + height - 0.5],
];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A dark line under the coloured one keeps it clear on any grey.
const mark = (kind, d, ...more) =>
  shape("g", { class: `mark ${kind}` }, shape("path", { class: "halo", d }), shape("path", { d }), ...more);
const label = ([x, y], text, anchor = "start") => shape("text", { x, y, "text-anchor": anchor }, text);
const ring = ([x, y], r) => `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
const box = ([[left, top], [right, bottom]]) => `M${left},${top}H${right}V${bottom}H${left}Z`;

function ticked([a, b]) {
  const length = distance(a, b) || 1;
  const [dx, dy] = [(TICK_PX * (b[1] - a[1])) / length, (TICK_PX * (a[0] - b[0])) / length];
  return `M${a}L${b}${[a, b].map(([x, y]) => `M${x - dx},${y - dy}l${2 * dx},${2 * dy}`).join("")}`;
}

// `found` is a measurement's outcome, `handles` are points that can be dragged, and `brush` is the cursor.
// With `brief`, as on a card, there are no words.
export function drawMarks(svg, view, { drawn, info, found, brief, strokes, handles = [], selected, brush }) {
  const at = (point) => toScreen(view, point);
  const words = (...given) => (brief ? [] : [label(...given)]);
  const marks = [];
  if (drawn.roi) {
    const region = box(cornersOf(drawn.roi).map(at));
    const outside = box(cornersOf([0, 0, info.width, info.height]).map(at)) + region;
    marks.push(shape("path", { class: "outside", d: outside }), mark("region", region));
  }
  for (const { points, radius, erase } of strokes ? (drawn.brush ?? []) : []) {
    const d = `M${at(points[0])}L${points.map(at).join(" ")}`;
    marks.push(shape("path", { class: `stroke ${erase ? "erased" : ""}`, d, "stroke-width": 2 * radius * view.zoom }));
  }
  for (const { points, colour, text } of found.marks ?? []) {
    const seen = text
      ? mark("seen", "", ...words(at(points[0]), text, "middle"))
      : mark("seen", `M${points.map(at).join(" ")}`);
    seen.style.setProperty("--mark", `rgb(${colour})`);
    marks.push(seen);
  }
  const joints = found.measurement?.joints ?? [];
  for (const [index, joint] of (joints.length > 1 ? joints : []).entries()) {
    const corners = cornersOf(joint.box).map(at);
    marks.push(
      mark(
        "joint",
        box(corners),
        ...words([corners[0][0] + 6, corners[0][1] + 17], `Joint ${index + 1}: ${joint.value.toFixed(2)}`),
      ),
    );
  }
  for (const line of drawn.calipers ?? []) {
    const [ends, length] = [endsOf(line).map(at), distance(...endsOf(line))];
    const text = info.um_per_px ? `${rounded(length * info.um_per_px, 3)} µm` : `${length.toFixed(1)} px`;
    const [x, y] = ends[0][1] < ends[1][1] ? ends[0] : ends[1];
    marks.push(mark("caliper", ticked(ends), ...words([x, y - 10], text, "middle")));
  }
  for (const point of drawn.examples ?? []) marks.push(mark("example", ring(at(point), RING_PX)));
  if (drawn.path) marks.push(mark("course", `M${drawn.path.map(at).join(" ")}`));
  const bar = barOf(drawn, info);
  if (bar) {
    const [ends, length] = [endsOf(bar).map(at), distance(...endsOf(bar))];
    const size =
      drawn.scale_bar_um ?? (info.um_per_px && !drawn.scale_bar ? rounded(length * info.um_per_px, 3) : null);
    const text = `${size ? `${size} µm, ` : ""}${rounded(length, 4)} px`;
    const middle = [(ends[0][0] + ends[1][0]) / 2, Math.min(ends[0][1], ends[1][1]) - 12];
    marks.push(mark(drawn.scale_bar ? "bar" : "bar found", ticked(ends), ...words(middle, text, "middle")));
  }
  for (const { point, key } of handles) {
    marks.push(
      shape("path", { class: key === selected ? "handle selected" : "handle", d: ring(at(point), HANDLE_PX) }),
    );
  }
  if (brush) marks.push(mark("cursor", ring(at(brush.point), brush.radius * view.zoom)));
  svg.replaceChildren(...marks);
}
