// One scale for several images. It is only ever offered, since two images may differ in their magnification.
import { counted } from "./dom.js";
import { lacksScale, rounded } from "./wording.js";

// Pairs of a label and what it does. With `mayReplace`, a scale is also offered to images that have another.
export function scaleOffers(field, mayReplace = false) {
  if (field.isTyped || !field.reading.has("um_per_px")) return [];
  return lacksScale(field) ? toTake(field) : field.scale ? toGive(field, mayReplace) : [];
}

// Those of the case's other images of its width, which may have been taken in the same way.
function toTake(field) {
  const scaled = field.reading.alike().filter(({ scale, info }) => scale && info?.width === field.info.width);
  const distinct = new Map(scaled.reverse().map((each) => [each.scale, each]));
  return [...distinct].map(([scale, each]) => [
    `Use ${rounded(scale, 5)} µm per pixel, as in ${each.name}`,
    () => field.edit("um_per_px", scale),
  ]);
}

function toGive({ others, scale }, mayReplace) {
  const offer = (label, takers) => [
    [
      `${label} ${counted(takers.length, "other image")}`,
      () => takers.forEach((each) => each.edit("um_per_px", scale)),
    ],
  ];
  const [lacking, differing] = [others.filter(lacksScale), others.filter((each) => each.scale && each.scale !== scale)];
  if (lacking.length) return offer("Use this scale for", lacking);
  return mayReplace && differing.length ? offer("Replace the scale of", differing) : [];
}
