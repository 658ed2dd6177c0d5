import { spillingJob } from "../state/job.ts";

export default spillingJob("Sorting events that come in no order", "bench/state/sort.ts");
