import process from "node:process";
import { say } from "./report.ts";

/** What Ctrl-C and SIGTERM have asked of a run. */
export interface Shutdown {
  /** Aborted by the first signal: drain, save and end. */
  readonly stop: AbortSignal;
  /** Aborted by the second, or when stopping takes too long: drop the work and close everything. */
  readonly interrupt: AbortSignal;
  /** The shell's code for the first signal. */
  exitCode(): number;
}

const EXIT_CODES = { SIGINT: 130, SIGTERM: 143 };
/** A terminal signals the whole process group, and `deno task` and `npx` each pass the same signal on. */
const ECHO_MS = 300;
const STOP_MS = 5000;
const CLOSE_MS = 3000;

/** Listens for the rest of the process. Neither the listeners nor the timers keep it alive. */
export function listenForShutdown(): Shutdown {
  const stop = new AbortController();
  const interrupt = new AbortController();
  let first: { readonly at: number; readonly code: number } | undefined;

  function force(): void {
    if (interrupt.signal.aborted) return;
    interrupt.abort();
    // The last resort, for a finalizer that hangs or a handle that a script has left open.
    setTimeout(() => process.exit(process.exitCode || first!.code), CLOSE_MS).unref();
  }

  for (const [signal, code] of Object.entries(EXIT_CODES)) {
    process.on(signal, () => {
      if (first === undefined) {
        first = { at: performance.now(), code };
        if (process.stderr.isTTY) say("\nStopping; press Ctrl-C again to stop at once");
        stop.abort();
        setTimeout(force, STOP_MS).unref();
      } else if (performance.now() - first.at > ECHO_MS) force();
    });
  }
  return { stop: stop.signal, interrupt: interrupt.signal, exitCode: () => first?.code ?? 1 };
}
