// Painting an image with what was found in it. A view puts pixel (0, 0)'s corner at its `x` and `y`, enlarged by `zoom`.
const COLOURS = ["#ff8c00", "#00aaff"]; // those of the reports
const TINT = 0.12; // low enough to show the microstructure through it
const OUTLINE_PX = 1.5;
const BLOCKS_FROM_ZOOM = 8; // from here on, pixels are shown as they are
const NEIGHBOURS = [
  [1, 0],
  [-1, 0],
  [0, 1],
  [0, -1],
];

const scratch = document.createElement("canvas");

// `density` is the canvas's pixels for one of the view's.
export function paint(canvas, view, density, { picture, width, height, masks = [], filter = "none" }) {
  const context = canvas.getContext("2d");
  const zoom = view.zoom * density;
  const placed = ([x, y, w, h], dx = 0, dy = 0) => [
    view.x * density + x * zoom + dx,
    view.y * density + y * zoom + dy,
    w * zoom,
    h * zoom,
  ];
  context.clearRect(0, 0, canvas.width, canvas.height);
  Object.assign(context, {
    imageSmoothingEnabled: view.zoom < BLOCKS_FROM_ZOOM,
    imageSmoothingQuality: "high",
    filter,
  });
  if (picture) context.drawImage(picture, ...placed([0, 0, width, height]));
  context.filter = "none";

  // The outline is what the mask gains when it is moved a little each way, so it is equally fine at any zoom.
  for (const [index, mask] of masks.slice(0, COLOURS.length).entries()) {
    Object.assign(scratch, { width: canvas.width, height: canvas.height });
    const layer = Object.assign(scratch.getContext("2d"), { imageSmoothingEnabled: zoom < 1 });
    const reach = Math.floor(OUTLINE_PX * density);
    for (const [dx, dy] of NEIGHBOURS) layer.drawImage(mask.picture, ...placed(mask.box, dx * reach, dy * reach));
    Object.assign(layer, { globalCompositeOperation: "destination-out", globalAlpha: 1 - TINT });
    layer.drawImage(mask.picture, ...placed(mask.box));
    Object.assign(layer, { globalCompositeOperation: "source-in", globalAlpha: 1, fillStyle: COLOURS[index] });
    layer.fillRect(0, 0, scratch.width, scratch.height);
    context.drawImage(scratch, 0, 0);
  }
}

// The view that shows the whole image in the middle of a frame.
export function fitted(image, width, height) {
  const zoom = Math.min(width / image.width, height / image.height);
  return { zoom, x: (width - zoom * image.width) / 2, y: (height - zoom * image.height) / 2 };
}

// In a case, whole numbers are the centres of pixels.
export const toScreen = (view, [x, y]) => [view.x + (x + 0.5) * view.zoom, view.y + (y + 0.5) * view.zoom];
export const toImage = (view, [x, y]) => [(x - view.x) / view.zoom - 0.5, (y - view.y) / view.zoom - 0.5];
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
