import { messageOf } from "../../core/errors.ts";

/** The options of every conformance suite. */
export interface CheckOptions {
  /** How long one check may take. Default: a minute. */
  readonly timeoutMs?: number;
}

/** Checks by what they promise. The signal is aborted when the check is over, also by running out of time. */
export type Checks = Readonly<Record<string, (over: AbortSignal) => Promise<unknown>>>;

/** Runs all checks in turn, and then fails with one error that lists each broken promise. */
export async function runSuite(what: string, checks: Checks, { timeoutMs = 60_000 }: CheckOptions): Promise<void> {
  const errors: unknown[] = [];
  const lines: string[] = [];
  for (const [name, check] of Object.entries(checks)) {
    const over = new AbortController();
    const late = Promise.withResolvers<never>();
    const timer = setTimeout(() => late.reject(new Error(`It did not end within ${timeoutMs} ms`)), timeoutMs);
    try {
      await Promise.race([check(over.signal), late.promise]);
    } catch (thrown) {
      errors.push(thrown);
      lines.push(`- ${name}: ${messageOf(thrown).trim().slice(0, 1000).replace(/\n+/g, "\n    ")}`);
    } finally {
      clearTimeout(timer);
      over.abort();
    }
  }
  if (errors.length === 0) return;
  const count = `${errors.length} of ${Object.keys(checks).length}`;
  throw new AggregateError(errors, [`The ${what} fails ${count} checks:`, ...lines].join("\n"));
}
