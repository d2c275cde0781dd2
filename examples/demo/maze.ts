// The maze is one byte for each cell, row by row, and 1 is a wall.
export const COLUMNS = 49;
export const ROWS = 35;
export const STEPS = [1, -1, COLUMNS, -COLUMNS];

export const column = (cell: number): number => cell % COLUMNS;
export const row = (cell: number): number => Math.floor(cell / COLUMNS);
export const below = (limit: number): number => Math.floor(Math.random() * limit);

/** The cells in odd rows and columns are rooms, which are never walls. */
export const randomRoom = (): number => (1 + 2 * below(ROWS >> 1)) * COLUMNS + 1 + 2 * below(COLUMNS >> 1);

/** A maze with a few loops. It is in shared memory, so no job copies it. */
export function makeMaze(): Uint8Array {
  const walls = new Uint8Array(new (globalThis.SharedArrayBuffer ?? ArrayBuffer)(COLUMNS * ROWS)).fill(1);
  const isInside = (cell: number) => row(cell) > 0 && row(cell) < ROWS - 1 && column(cell) % (COLUMNS - 1) > 0;
  const dig = (room: number): void => {
    walls[room] = 0;
    for (const steps = [...STEPS]; steps.length > 0; ) {
      const [step] = steps.splice(below(steps.length), 1);
      if (!isInside(room + step)) continue;
      const isNew = walls[room + 2 * step] === 1;
      if (isNew || Math.random() < 0.07) walls[room + step] = 0;
      if (isNew) dig(room + 2 * step);
    }
  };
  dig(randomRoom());
  return walls;
}
