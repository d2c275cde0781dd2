// The steps of the parking protocol, taken on one thread in the orders that a race could give.
import * as assert from "uvu/assert";
import { NORMAL } from "../../../../src/task/spawn-options.js";
import { test } from "../../../testing/tests/harness.fixture.js";
import { Lane } from "../../submit/submit-queue.js";
import { Idler } from "../../worker/idler.js";
import { Board } from "../shared-state.js";

function setUp(workers: number) {
  const board = Board.create({ workers, mainSlots: 4, workerSlots: 4 });
  return {
    idler: (thread: number): Idler => new Idler(board, thread, 0),
    lane: new Lane(board, 0, NORMAL),
    parking: board.parking,
    rung: (): number[] => board.desks.flatMap(({ bell }, thread) => (bell.rings > 0 ? thread : [])),
  };
}

test("a worker does not sleep if a job came before its announcement", () => {
  const { idler, lane } = setUp(1);
  lane.offer(0);
  assert.not(idler(1).park(false));
});

test("each job wakes one more sleeper, first those that have no job", () => {
  const { idler, lane, rung } = setUp(40);
  for (const thread of [1, 16, 17, 40]) assert.ok(idler(thread).park(thread === 1 || thread === 17));
  lane.offer(0);
  assert.equal(rung(), [16]);
  lane.offer(1);
  assert.equal(rung(), [16, 40]);
  lane.offer(2);
  assert.equal(rung(), [1, 16, 17, 40]);
});

test("a spinner spares producers the wake, and makes it itself if work is left", () => {
  const { idler, lane, parking, rung } = setUp(2);
  idler(2).park(false);
  parking.startSpinning(1);
  lane.offer(0);
  assert.equal(rung(), []);
  parking.stopSpinning(1);
  const spinner = idler(1);
  assert.ok(spinner.spin(0));
  spinner.passBaton();
  assert.equal(rung(), [2]);
});

test.run();
