// A worker's error travels on its stderr, inside the message of Spark's own error. Connect cuts that after 2 KB.
import { Buffer } from "node:buffer";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { type ErrorDetails, TailraceError } from "../../core/errors.ts";

const MOST_CHARACTERS = 1200;
const PACKED = /<tailrace:([\w-]+)>/;

/** An error as a worker's last words. A long one loses its stack, and then the end of its text. */
export function packError({ kind, problem, hint, place, cause }: TailraceError): string {
  const pack = (details: object): string => deflateRawSync(JSON.stringify(details)).toString("base64url");
  let packed = pack({ kind, problem, hint, place, stack: (cause as Error | undefined)?.stack?.slice(0, 600) });
  for (let length = 4000; packed.length > MOST_CHARACTERS && length > 20; length = Math.floor(length * 0.8)) {
    const cut = (text: string | undefined): string | undefined =>
      text !== undefined && text.length > length ? `${text.slice(0, length)}…` : text;
    packed = pack({
      kind,
      problem: cut(problem),
      hint: cut(hint),
      place: { ...place, persistenceId: cut(place?.persistenceId) },
    });
  }
  return `<tailrace:${packed}>`;
}

/** Whether Spark gave up a job because it would have had to mix the output of two attempts. */
export function isTorn({ problem }: TailraceError): boolean {
  return /indeterminate|checksum mismatch/i.test(problem);
}

const HINTS: ReadonlyArray<[RegExp, string]> = [
  [/maxResultSize/, "Too much went to the coordinator at once. Raise spark.driver.maxResultSize, or write to files"],
  [/status 12[67]\b/, "The executors could not start the runtime. Install it on all of them, or pass --runtime ship"],
  [/status 137\b/, "A worker was killed, perhaps for its memory. Raise spark.executor.memoryOverhead"],
  [/GLIBC|Exec format error/, "This machine's runtime does not fit the executors. Install one on their PATH"],
];

/** The worker's own error if a job failed on one, and otherwise what Spark said. */
export function jobFailure(error: TailraceError): TailraceError {
  if (error.kind === "unavailable") {
    // The session is gone with its views, so the run starts again from its last checkpoint.
    return new TailraceError({ kind: "rolledBack", problem: error.problem, hint: error.hint });
  }
  if (error.hint !== undefined) return error;
  const packed = PACKED.exec(error.problem)?.[1];
  if (packed !== undefined) {
    const { stack, ...details }: ErrorDetails & { stack?: string } = JSON.parse(
      inflateRawSync(Buffer.from(packed, "base64url")).toString(),
    );
    return new TailraceError({ ...details, cause: stack && Object.assign(new Error(details.problem), { stack }) });
  }
  const said = error.problem.split("\n").filter((line) => !/^\s+at /.test(line)).join("\n").trim();
  const hint = HINTS.findLast(([pattern]) => pattern.test(said))?.[1] ?? "See the job in Spark's UI";
  return new TailraceError({ kind: "failed", problem: `The Spark job failed: ${said}`, hint });
}
