// The picture: a small copy of the Mandelbrot set, on the spike of the large one. Nothing here knows about threads.

/** The picture's width in pixels. */
export const WIDTH = 1280;
/** The picture's height in pixels. */
export const HEIGHT = 720;
/** The bytes of a pixel: red, green and blue. */
export const CHANNELS = 3;

const LEFT = -1.851;
const PIXEL = 0.00014;
/** The spike lies below the middle, so two equal halves of the picture would be very unequal work. */
const SPIKE_ROW = 500;
/** A point inside the set takes this many steps, and one outside about ten. That makes the band with the set dear. */
const MAX_STEPS = 2000;

/** Draws row `y` of the picture into `pixels`, and returns how many steps that took. */
export function drawRow(y: number, pixels: Uint8ClampedArray): number {
  let steps = 0;
  for (let x = 0; x < WIDTH; x++) {
    steps += drawPoint(LEFT + x * PIXEL, (SPIKE_ROW - y - 0.5) * PIXEL, pixels, (y * WIDTH + x) * CHANNELS);
  }
  return steps;
}

/** Repeats z = z² + c until z escapes. The derivative of z then tells how far c is from the set, which stays black. */
function drawPoint(cx: number, cy: number, pixels: Uint8ClampedArray, offset: number): number {
  let [x, y, dx, dy] = [0, 0, 0, 0];
  for (let step = 1; step <= MAX_STEPS; step++) {
    const nextDx = 2 * (x * dx - y * dy) + 1;
    dy = 2 * (x * dy + y * dx);
    dx = nextDx;
    const nextX = x * x - y * y + cx;
    y = 2 * x * y + cy;
    x = nextX;
    const square = x * x + y * y;
    if (square < 1e6) continue;

    const distance = (Math.sqrt(square / (dx * dx + dy * dy)) * Math.log(square)) / 2 / PIXEL;
    // Red fades fastest and blue slowest, so the glow goes from gold through purple to the night sky.
    pixels[offset] = 6 + 270 / (1 + distance / 14);
    pixels[offset + 1] = 6 + 215 / (1 + distance / 3) + 22 / (1 + distance / 400);
    pixels[offset + 2] = 16 + 105 / (1 + distance / 220) + 60 / (1 + distance * 2);
    return step;
  }
  return MAX_STEPS;
}
