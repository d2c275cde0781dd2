import { serve } from "rouse/pool";
import * as jobs from "./browser-jobs.fixture.js";

if (self.name === "broken") throw new Error("no jobs today");
if (self.name === "old") Reflect.deleteProperty(Atomics, "waitAsync");
if (self.name === "late") await new Promise((resolve) => setTimeout(resolve, 100));
serve(jobs);
