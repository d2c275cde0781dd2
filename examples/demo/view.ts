// Drawing. Nothing here is special to Rouse.
import { COLUMNS, column, ROWS, row } from "./maze.js";
import type { Burst, World } from "./scripts.js";

export const COLOURS = ["#4fd8ff", "#ffc24f", "#ff6b9d", "#7dffa8"];
const CELL = 20;

export const element = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T;
const pixel = (cells: number): number => (cells + 0.5) * CELL;

/** Sizes a canvas for the display, and gives a context that counts in the units of `width` and `height`. */
export function penFor(canvas: HTMLCanvasElement, width: number, height: number): CanvasRenderingContext2D {
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d") as CanvasRenderingContext2D;
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

/** Draws the maze once, and returns a function that draws what moves. */
export function painter(world: World): () => void {
  drawMaze(penFor(element("walls"), COLUMNS * CELL, ROWS * CELL), world);
  const pen = penFor(element("maze"), COLUMNS * CELL, ROWS * CELL);
  return () => {
    pen.clearRect(0, 0, COLUMNS * CELL, ROWS * CELL);
    for (const [index, colour] of COLOURS.entries()) {
      pen.fillStyle = colour;
      for (const { x, y, goal } of world.agents) if (goal === index) pen.fillRect(pixel(x) - 1.5, pixel(y) - 1.5, 3, 3);
    }
    for (const burst of world.bursts) drawBurst(pen, burst);
  };
}

function drawMaze(pen: CanvasRenderingContext2D, { walls, beacons }: World): void {
  Object.assign(pen, { strokeStyle: "#2a3663", lineWidth: 5, lineCap: "round" });
  for (const [cell, wall] of walls.entries()) {
    for (const next of [cell + 1, cell + COLUMNS]) {
      if (!wall || !walls[next] || column(next) < column(cell)) continue;
      pen.moveTo(pixel(column(cell)), pixel(row(cell)));
      pen.lineTo(pixel(column(next)), pixel(row(next)));
    }
  }
  pen.stroke();
  for (const [index, cell] of beacons.entries()) {
    const [x, y] = [pixel(column(cell)), pixel(row(cell))];
    const glow = pen.createRadialGradient(x, y, 0, x, y, 80);
    glow.addColorStop(0, `${COLOURS[index]}70`);
    glow.addColorStop(1, `${COLOURS[index]}00`);
    Object.assign(pen, { fillStyle: glow, strokeStyle: COLOURS[index], lineWidth: 3 });
    pen.fillRect(x - 80, y - 80, 160, 160);
    ring(pen, x, y, 13);
  }
}

function drawBurst(pen: CanvasRenderingContext2D, { agent, t }: Burst): void {
  const [x, y, radius] = [pixel(agent.x), pixel(agent.y), 60 * (1 - (1 - t) ** 3)];
  pen.save();
  Object.assign(pen, { globalAlpha: 1 - t ** 3, strokeStyle: COLOURS[agent.goal], fillStyle: "#0a0e1cdd" });
  pen.lineWidth = 1 + 6 * (1 - t);
  ring(pen, x, y, radius);
  pen.fillRect(x - 100, y - radius - 34, 200, 26);
  Object.assign(pen, { fillStyle: "white", font: "600 15px system-ui, sans-serif", textAlign: "center" });
  pen.fillText(`agent ${agent.id} cleaned up`, x, y - radius - 16);
  pen.restore();
}

function ring(pen: CanvasRenderingContext2D, x: number, y: number, radius: number): void {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.stroke();
}
