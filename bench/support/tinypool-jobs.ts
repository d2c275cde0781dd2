// The one job that needs Tinypool's own code. It stands apart, so that workers load that only when they run it.
import { Tinypool } from "tinypool";
import { bumpLast } from "./jobs.js";

/** Transfers the buffer back. */
export default (buffer: ArrayBuffer): unknown => Tinypool.move(bumpLast(buffer));
