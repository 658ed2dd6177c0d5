import { messageOf, TailraceError } from "../../core/errors.ts";
import type { Settings } from "./settings.ts";

interface DriverError {
  readonly name?: string;
  readonly code?: number | string;
  readonly isSocketError?: boolean;
  readonly innerErrors?: Record<string, unknown> | null;
}

const READ_FAILURE = 0x1300;
const UNAUTHORIZED = 0x2100;
const INVALID = 0x2200;
/** Codes of the native protocol: unavailable, overloaded, bootstrapping, write timeout, read timeout, unprepared. */
const passingCodes = new Set<unknown>([0x1000, 0x1001, 0x1002, 0x1100, 0x1200, 0x2500]);
const passingNames = new Set<unknown>(["NoHostAvailableError", "OperationTimedOutError", "BusyConnectionError"]);
const refusalHints = new Map<unknown, string>([
  [UNAUTHORIZED, "Grant that permission, or log in as another user"],
  [
    READ_FAILURE,
    "See the server's log. If it names tombstones, compact the table once gc_grace_seconds have passed, " +
    "or raise tombstone_failure_threshold",
  ],
]);
const loginHint = "Set TAILRACE_CASSANDRA_USERNAME and TAILRACE_CASSANDRA_PASSWORD, or give username and password";

/** Explains why the driver could not connect. */
export function connectFailure(thrown: unknown, settings: Settings): TailraceError {
  if (thrown instanceof TailraceError) return thrown;
  const server = serverOf(settings);
  const reason = reasonOf(thrown);
  if (causesOf(thrown).some((cause) => (cause as DriverError)?.name === "AuthenticationError")) {
    // The server's own text is left out: it is not ours to vouch that it holds no secret.
    const problem = settings.credentials
      ? `${server} refused the user "${settings.credentials.username}" with this password`
      : `${server} asks for a user name and password`;
    return new TailraceError({ kind: "failed", problem, hint: loginHint });
  }
  if (settings.tls && /cert|ssl|tls|pem|decrypt|issuer/i.test(reason)) {
    return new TailraceError({
      kind: "failed",
      problem: `No TLS connection to ${server}: ${reason}`,
      hint: "Check that the port uses TLS, and the options ca, serverName, cert, key and passphrase",
    });
  }
  return new TailraceError({
    kind: "unavailable",
    problem: `Cannot connect to ${server}: ${reason}`,
    hint: /ECONNREFUSED|resolved/.test(reason)
      ? "Check the host and port, and that the server is running"
      : "Check the host and port, and whether the server expects TLS or a client certificate",
  });
}

/** Explains why a statement failed, and tells by its kind whether a retry can help. */
export function queryFailure(thrown: unknown, settings: Settings): TailraceError {
  const { name, code, isSocketError } = (thrown ?? {}) as DriverError;
  const server = serverOf(settings);
  if (isSocketError || passingNames.has(name) || passingCodes.has(code) || /^E[A-Z]+$/.test(String(code))) {
    return new TailraceError({
      kind: "unavailable",
      problem: `${server} did not answer: ${reasonOf(thrown)}`,
      hint: `Check that enough nodes are up for consistency ${settings.consistency}`,
      cause: thrown,
    });
  }
  return new TailraceError({
    kind: "failed",
    problem: `${server} refused a query: ${reasonOf(thrown)}`,
    hint: refusalHints.get(code) ?? "See the server's log",
    cause: thrown,
  });
}

/** Whether the server found a statement or its values invalid. */
export function isInvalidRequest(thrown: unknown): boolean {
  return (thrown as DriverError | undefined)?.code === INVALID;
}

/** Whether a replica gave up on a read. The protocol's version 4 does not say why. */
export function isReadFailure(thrown: unknown): boolean {
  return (thrown as DriverError | undefined)?.code === READ_FAILURE;
}

function serverOf(settings: Settings): string {
  return `Cassandra at ${settings.nodes.map((node) => node.address).join(", ")}`;
}

function causesOf(thrown: unknown): unknown[] {
  const inner = Object.values((thrown as DriverError)?.innerErrors ?? {});
  return inner.length > 0 ? inner : [thrown];
}

function reasonOf(thrown: unknown): string {
  return messageOf(causesOf(thrown)[0] ?? "no node is up").split("\n")[0].replace(/\.$/, "");
}
