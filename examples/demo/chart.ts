import { COLOURS, element, penFor } from "./view.js";

const [WIDTH, HEIGHT, BAR] = [270, 48, 3];

/** A bar for each of the latest frames, scaled to the highest. Returns a function that adds a frame's value. */
export function chart(id: string, colour: number, digits = 0): (value: number) => void {
  const pen = penFor(element(`${id}-chart`), WIDTH, HEIGHT);
  pen.fillStyle = COLOURS[colour];
  const values = new Array<number>(WIDTH / BAR).fill(0);
  return (latest) => {
    values.shift();
    values.push(latest);
    const peak = Math.max(...values);
    element(id).textContent = latest.toFixed(digits);
    element(`${id}-peak`).textContent = `peak ${peak.toFixed(digits)}`;
    pen.clearRect(0, 0, WIDTH, HEIGHT);
    values.forEach((value, index) => pen.fillRect(index * BAR, HEIGHT, BAR - 1, -1 - (value / (peak || 1)) * HEIGHT));
  };
}
