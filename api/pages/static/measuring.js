// Asking the service what it measures on an image. The image on the workbench never waits behind the others.
import { call, idOf } from "./api.js";
import { picked } from "./inputs.js";

const AT_ONCE = 2; // as many as the service has workers for
const OF_THE_FILE = ["page", "um_per_px", "scale_bar", "scale_bar_um"];

const waiting = [];
let running = 0;
let watched = null;

// Names the field that is on the workbench, or none.
export function watch(field) {
  watched = field;
  startWaiting();
}

// Runs `work` when it is this field's turn.
export async function inTurn(field, work) {
  await new Promise((start) => {
    waiting.push({ field, start });
    startWaiting();
  });
  try {
    return await work();
  } finally {
    running -= 1;
    startWaiting();
  }
}

function startWaiting() {
  for (const turn of [...waiting]) {
    if (turn.field !== watched && running >= (watched ? AT_ONCE - 1 : AT_ONCE)) continue;
    waiting.splice(waiting.indexOf(turn), 1);
    running += 1;
    turn.start();
  }
}

// Either the service's answer, with its `masks` as pictures, or the `error`. `info` has the image's size and scale.
export async function measure(indicator, reading, file) {
  const inspected = () => call(`/v1/images/${idOf(file)}/inspect`, picked(reading, OF_THE_FILE)).catch(() => null);
  try {
    const found = await call("/v1/measurements?masks=true", { [indicator]: reading });
    const masks = await Promise.all(
      found.masks.map(async ({ box, png }) => ({ box, picture: await loadPicture(png) })),
    );
    return { ...found, masks, info: found.measurement.width ? found.measurement : await inspected() };
  } catch (error) {
    return { error, info: await inspected() };
  }
}

export function loadPicture(address) {
  return new Promise((onload, fail) => {
    const picture = Object.assign(new Image(), { src: address });
    picture.onload = () => onload(picture);
    picture.onerror = () => fail(new Error("The picture could not be loaded."));
  });
}

export function previewAddress(file, size, page) {
  return `/v1/images/${idOf(file)}/preview?size=${size}${page ? `&page=${page}` : ""}`;
}
