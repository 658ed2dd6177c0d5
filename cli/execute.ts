import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import { isClosedPipe } from "../connectors/files/stdout.ts";
import { type Job, nodeOf } from "../dsl/pipeline.ts";
import { nodesOf, planOf } from "../dsl/plan.ts";
import { run } from "../runners/execute.ts";
import type { Invocation } from "./commands.ts";
import { errorPolicyOf } from "./error_policy.ts";
import { say } from "./report.ts";
import { serializerLayers } from "./serializers.ts";
import { listenForShutdown } from "./signals.ts";
import { summaryLine } from "./summary.ts";
import { connectorFor, withLayer } from "./urls.ts";
import { watched } from "./watch/watched.ts";

/** Runs a command's job under the flags that commands share, and gives the exit code. A failure is thrown. */
export async function execute(
  job: Job<unknown>,
  command: string,
  invocation: Invocation,
  summarize: "always" | "if-notable",
): Promise<number> {
  const { operands, flags, submit } = invocation;
  const origin = { module: import.meta.url.replace(/execute(\.\w+)$/, "origin$1"), args: { command, operands, flags } };
  const { checkpoints: url, name, overwrite, copies, master, runtime } = flags;
  const spark = { submit, runtime, epochMs: flags["epoch-ms"], allowExposedConnect: flags["allow-exposed-connect"] };
  const onError = await errorPolicyOf(flags);
  const store = url === undefined ? undefined : (await connectorFor(url, "checkpoints"))(url);
  const provided = [...await serializerLayers(flags), store].reduce(withLayer, job);
  const shutdown = listenForShutdown();
  // A script's types are not checked here, so `run` looks for missing layers itself.
  const running = run(provided as Job, {
    name,
    overwrite,
    onError,
    copies,
    origin,
    master,
    spark,
    stop: shutdown.stop,
  });
  const exit = await Effect.runPromiseExit(watched(running, flags), {
    signal: shutdown.interrupt,
  });

  if (Exit.isFailure(exit)) {
    if (shutdown.interrupt.aborted && Cause.hasInterruptsOnly(exit.cause)) {
      say("Interrupted before the run could stop cleanly", "warning");
      return shutdown.exitCode();
    }
    const error = Cause.squash(exit.cause);
    if (isClosedPipe(error)) return 0;
    throw error;
  }
  const { outcome, skipped, setAside } = exit.value;
  if (summarize === "always" || outcome !== "finished" || skipped + setAside > 0) {
    say(summaryLine(exit.value, name), "status", exit.value);
  }
  // A stop is how an endless run ends. For any other, the next command of a shell script must not take it for success.
  const unfinished = outcome === "stopped" && !nodesOf(planOf(nodeOf(job)), "sink").some((sink) => sink.endless);
  return unfinished ? shutdown.exitCode() : 0;
}
