import { usageError } from "../../core/errors.ts";
import type { TlsOptions } from "../../core/tls.ts";

/** A log of a replication endpoint, and how to reach it. */
export interface RemoteLogOptions {
  readonly host: string;
  /** Default: 2552. */
  readonly port?: number;
  /** Default: `default`. */
  readonly logName?: string;
  /** Default: off. */
  readonly tls?: boolean | TlsOptions;
  /** Akka's `secure-cookie`. Default: `TAILRACE_EVENTUATE_COOKIE`. */
  readonly cookie?: string;
  /** An endpoint refuses a reader that has its own name and a lower version. Default: `tailrace`. */
  readonly applicationName?: string;
  /** Default: `1.0`. */
  readonly applicationVersion?: string;
  /** The most events to ask for at once. Below it, their number adapts to their size. Default: 2,000. */
  readonly maxEventsPerRead?: number;
}

/** The kinds of storage for a log of our own. */
export type Store = "sqlite" | "cassandra";

/** A log of our own. The optional fields are for Cassandra. */
export interface LogOptions<S extends Store = Store> {
  /** Letters, digits and `_`. Eventuate joins an endpoint's id and a log's name, as in `Vienna_default`. */
  readonly logId: string;
  readonly store: S;
  /** Default: `eventuate`. */
  readonly keyspace?: string;
  /** Eventuate's `table-prefix`. Default: `log`. */
  readonly tablePrefix?: string;
  /** Eventuate's `partition-size`. Default: 131,072. */
  readonly partitionSize?: number;
  /** The copies that a new keyspace keeps: in all, or in each data centre. Default: one on each node, up to 3. */
  readonly replication?: number | Readonly<Record<string, number>>;
}

/** Refuses anything but a whole number from 1 up. */
export function positive(name: string, value: number): number {
  if (Number.isSafeInteger(value) && value >= 1) return value;
  throw usageError(`${name} cannot be ${String(value)}`, "Use a whole number from 1 up");
}

/** Refuses a port below `lowest`, or one that TCP does not have. */
export function checkPort(port: number | undefined, lowest: 0 | 1): void {
  if (port === undefined || (Number.isInteger(port) && port >= lowest && port <= 65_535)) return;
  throw usageError(`The port cannot be ${JSON.stringify(port)}`, `Use a number from ${lowest} to 65535`);
}

/** Refuses an id that Eventuate would not take. */
export function checkLogId(logId: string): void {
  if (typeof logId === "string" && /^\w+$/.test(logId)) return;
  throw usageError(`A log id cannot be ${JSON.stringify(logId)}`, "Use letters, digits and _, as in Vienna_default");
}
