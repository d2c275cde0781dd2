// What must hold on every kind of executor. Each case is a coroutine to run as a task of normal priority. It uses only
// the ambient spawn(), no promise and no onError, and leaves no task behind.
import type { Cases } from "./cases.fixture.js";
import { futureCases } from "./future-cases.fixture.js";
import { taskCases } from "./task-cases.fixture.js";

/** Every case, by the sentence that it proves. */
export const behaviours: Cases = { ...taskCases, ...futureCases };
