import { serve } from "rouse/pool";
import * as jobs from "./jobs.js";

serve(jobs);
