import process from "node:process";
import * as Effect from "effect/Effect";
import type { Watch } from "../../runners/watch/watcher.ts";
import { drawBar, isInteractive, writeMessage } from "../stderr.ts";
import { Pace, progressLine } from "./progress.ts";

const [FIRST_DRAW_MS, REDRAW_MS] = [1000, 250];
const ASK_SERVERS_MS = 2000;
const PRINTERS = ["files.stdout", "print"];

/** Shows long work: a bar on a terminal, and elsewhere a line now and then. */
export const showProgress: Watch = Effect.fnUntraced(function* (probe) {
  // Values that go to the same terminal are progress enough, and the bar would get between them.
  const prints = probe.plan.nodes.some((node) => node.kind === "sink" && PRINTERS.includes(node.sink.name));
  const printed = (): boolean =>
    prints && process.stdout.isTTY === true &&
    probe.plan.nodes.some(({ id, kind }) => kind === "sink" && probe.meters.of(id).taken > 0);
  const interactive = isInteractive();
  const everyMs = interactive ? REDRAW_MS : 1000 * (Number(process.env.TAILRACE_PROGRESS_SECONDS) || 30);
  const pace = new Pace();
  let behind: Readonly<Record<string, number>> = {};
  pace.look(probe, behind, performance.now());

  const ask = Effect.map(probe.behind, (counts) => void (behind = counts));
  const show = Effect.sync(() => {
    const progress = pace.look(probe, behind, performance.now());
    if (!interactive) writeMessage("status", progressLine(progress, false), progress);
    else if (!printed()) drawBar(progressLine(progress, true));
  });
  yield* Effect.addFinalizer(() => Effect.sync(() => drawBar()));
  if (!interactive) {
    return void (yield* Effect.forkScoped(Effect.forever(Effect.delay(Effect.andThen(ask, show), everyMs))));
  }
  yield* Effect.forkScoped(Effect.forever(Effect.delay(ask, ASK_SERVERS_MS)));
  yield* Effect.forkScoped(Effect.delay(Effect.forever(Effect.andThen(show, Effect.sleep(everyMs))), FIRST_DRAW_MS));
});
