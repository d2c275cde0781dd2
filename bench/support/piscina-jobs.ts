// The one job that needs Piscina's own code. It stands apart, so that workers load that only when they run it.
import { Piscina } from "piscina";
import { bumpLast } from "./jobs.js";

/** Transfers the buffer back. */
export default (buffer: ArrayBuffer): unknown => Piscina.move(bumpLast(buffer));
