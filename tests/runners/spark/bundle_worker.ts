// A worker that runs a whole job. The first field of its input is the origin.
import { runPromise } from "../../../runners/execute.ts";
import { loadOrigin } from "../../../runners/threads/origin.ts";

export async function runWorker({ head, folder }) {
  console.log(folder);
  await runPromise(await loadOrigin(JSON.parse(new TextDecoder().decode(head).split("\t")[0])));
}
