// The program that each Spark task pipes its rows through.
import process from "node:process";
import { format } from "node:util";
import * as Effect from "effect/Effect";
import { asTailraceError } from "../../../core/errors.ts";
import { failingAt } from "../../failures.ts";
import { forwardingLogs } from "../../forwarding_logs.ts";
import { retriesFor } from "../../retry.ts";
import { buildServices } from "../../services.ts";
import { RunState } from "../../state/run_state.ts";
import { loadOrigin, planAgain } from "../../threads/origin.ts";
import { packError } from "../failures.ts";
import { type Briefing, GAP, type TaskOrder } from "../frames.ts";
import { readRows, writeAll } from "./pipes.ts";
import { Post } from "./post.ts";
import { nodesOfTask, runTask } from "./task.ts";

/** `head` is what the loader has read of standard input. */
export async function runWorker({ head }: { readonly head: Uint8Array }): Promise<never> {
  const rows = readRows(head);
  const fail = async (thrown: unknown): Promise<never> => {
    writeAll(2, packError(asTailraceError(thrown)));
    // Spark reports unread input as a broken pipe, in place of the cause.
    for await (const _ of rows);
    process.exit(1);
  };
  process.on("uncaughtException", fail);
  process.on("unhandledRejection", fail);
  try {
    const [, first] = (await rows.next()).value;
    const [{ origin, blueprint, layout, retryForMs }, order]: [Briefing, TaskOrder] = first.split(GAP).slice(1)
      .map((text: string) => JSON.parse(text));
    const post = new Post(order, layout.widths[order.trip]);
    // The coordinator has loaded the script too, and has shown what that prints.
    let loaded = false;
    divertOutput((level, text) => loaded && post.sendHome({ kind: "log", level, text }));
    const plan = planAgain(await loadOrigin(origin), origin, blueprint);
    loaded = true;

    const working = Effect.gen(function* () {
      const nodes = nodesOfTask({ plan, layout, order });
      const outlasts = nodes.some((node) => !order.over.includes(plan.nodes.indexOf(node)));
      const state = yield* Effect.acquireRelease(
        Effect.sync(() => new RunState(outlasts)),
        (own) => Effect.sync(() => own.close()),
      );
      state.restore({ counts: {}, ended: order.ended });
      const services = yield* buildServices(plan, nodes);
      yield* runTask({ plan, layout, order, post, services, state, retry: retriesFor(retryForMs, state.meters) }, rows);
    });
    const logs = forwardingLogs((level, text) => post.sendHome({ kind: "log", level, text }));
    await Effect.runPromise(working.pipe(Effect.scoped, failingAt({}), Effect.provide(logs)));
    post.flush();
    process.exit(0);
  } catch (thrown) {
    return await fail(thrown);
  }
}

/** Standard output carries the rows, and standard error the last words, so what a script prints goes another way. */
function divertOutput(send: (stream: "stdout" | "stderr", text: string) => void): void {
  const methods = { stdout: ["log", "info", "debug", "dir", "table"], stderr: ["warn", "error", "trace"] } as const;
  for (const stream of ["stdout", "stderr"] as const) {
    for (const method of methods[stream]) {
      console[method] = (...parts: unknown[]) => send(stream, `${format(...parts)}\n`);
    }
    process[stream].write = (text: string | Uint8Array, ...rest: unknown[]): boolean => {
      send(stream, typeof text === "string" ? text : new TextDecoder().decode(text));
      const done = rest.at(-1);
      if (typeof done === "function") queueMicrotask(() => done());
      return true;
    };
  }
}
