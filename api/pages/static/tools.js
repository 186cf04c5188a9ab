// What each tool does to a field's settings. A gesture's `at(point)` gives the change if it were to end at that point.
// One with `twoPoints` is either a drag or two clicks. A tool's `handles` are the points of what it drew.
import { barOf, cornersOf, endsOf } from "./marks.js";
import { distance } from "./painting.js";

const MIN_LINE_PX = 2; // a shorter line is a slip of the hand
const MIN_REGION_PX = 8; // and so is a smaller region
const STROKE_STEP = 0.3; // of the brush's radius: closer points would change nothing that can be seen

const lineOf = (from, to) => (distance(from, to) >= MIN_LINE_PX ? [...from, ...to] : null);
const replaced = (list, index, item) => list.map((each, at) => (at === index ? item : each));
const less = (list, index) => (list.length > 1 ? list.filter((_, at) => at !== index) : undefined);

function regionOf(from, to) {
  const [left, right] = [from[0], to[0]].map((x) => Math.round(x + 0.5)).sort((a, b) => a - b);
  const [top, bottom] = [from[1], to[1]].map((y) => Math.round(y + 0.5)).sort((a, b) => a - b);
  return Math.min(right - left, bottom - top) >= MIN_REGION_PX ? [left, top, right - left, bottom - top] : null;
}

// The handles at a line's two ends. `change` turns the moved line into settings.
function endHandles(line, change, removal) {
  return endsOf(line).map((point, end, ends) => ({
    point,
    removal,
    at: (to) => change(lineOf(...replaced(ends, end, to))),
  }));
}

const points = (name) => ({
  begin: (_, drawn) => ({ at: (to) => ({ [name]: [...(drawn[name] ?? []), to] }) }),
  handles: (drawn) =>
    (drawn[name] ?? []).map((point, index, all) => ({
      point,
      removal: { [name]: less(all, index) },
      at: (to) => ({ [name]: replaced(all, index, to) }),
    })),
});

const brush = (erase) => ({
  hasRadius: true,
  begin(from, drawn, radius) {
    const passed = [from];
    const at = (to) => {
      if (distance(passed.at(-1), to) > Math.max(1, STROKE_STEP * radius)) passed.push(to);
      return { brush: [...(drawn.brush ?? []), { points: [...passed], radius, erase }] };
    };
    return { at };
  },
});

const asBar = (line) => line && { scale_bar: line, um_per_px: undefined };
const asRegion = (roi) => roi && { roi };

export const TOOLS = {
  move: {},
  calipers: {
    begin: (from, { calipers = [] }) => ({
      twoPoints: true,
      at: (to) => lineOf(from, to) && { calipers: [...calipers, lineOf(from, to)] },
    }),
    handles: ({ calipers = [] }) =>
      calipers.flatMap((line, index) =>
        endHandles(line, (moved) => moved && { calipers: replaced(calipers, index, moved) }, {
          calipers: less(calipers, index),
        }),
      ),
  },
  examples: points("examples"),
  path: points("path"),
  brush: brush(false),
  erase: brush(true),
  roi: {
    begin: (from) => ({ twoPoints: true, at: (to) => asRegion(regionOf(from, to)) }),
    handles({ roi }) {
      if (!roi) return [];
      const [[left, top], [right, bottom]] = cornersOf(roi);
      const corners = [
        [left, top],
        [right, top],
        [right, bottom],
        [left, bottom],
      ];
      return corners.map((point, index) => ({
        point,
        removal: { roi: undefined },
        at: (to) => asRegion(regionOf(corners[(index + 2) % 4], to)),
      }));
    },
  },
  // A click always starts a new bar, since one of its ends is often where the found bar has one. A drag moves an end.
  scale_bar: {
    clicksThroughHandles: true,
    begin: (from) => ({ twoPoints: true, at: (to) => asBar(lineOf(from, to)) }),
    handles(drawn, info) {
      const bar = barOf(drawn, info);
      return bar ? endHandles(bar, asBar) : [];
    },
  },
};
