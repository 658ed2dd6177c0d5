import { spillingJob } from "../state/job.ts";

export default spillingJob("Folding with a key for each event", "bench/state/fold.ts");
