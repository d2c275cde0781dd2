// A worker file as a user with a bundler writes it.
import { serve } from "rouse/pool";
import * as jobs from "./jobs.fixture.js";

serve(jobs);
