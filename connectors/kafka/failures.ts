import { type ErrorKind, messageOf, TailraceError } from "../../core/errors.ts";
import type { Settings } from "./settings.ts";

interface DriverError {
  readonly name?: string;
  readonly type?: string;
  readonly code?: number | string;
  readonly broker?: string;
  readonly retriable?: boolean;
  readonly cause?: unknown;
}

const LOGIN_HINT =
  "Check the mechanism, and set TAILRACE_KAFKA_USERNAME and TAILRACE_KAFKA_PASSWORD or give username " +
  "and password";
const LOST_CONNECTION = /^KafkaJS(Connection(Closed)?Error|RequestTimeoutError|LockTimeout|Timeout)$/;
/** Refusals that pass, though kafkajs takes them for final. */
const PASSING = ["BROKER_NOT_AVAILABLE", "OPERATION_NOT_ATTEMPTED"];
const TLS_REFUSAL = /cert|issuer|altname|alert|pem|decrypt|wrong.version|corrupt message|key values/i;

/** Explains what kafkajs or a broker threw. The kind is `unavailable` if a retry can help. */
export function kafkaFailure(thrown: unknown, settings?: Settings): TailraceError {
  const root = rootOf(thrown);
  if (root instanceof TailraceError) return root;
  const { name = "", type = "", code, broker, retriable } = (root ?? {}) as DriverError;
  const address = broker ?? settings?.address;
  const server = address === undefined ? "Kafka" : `Kafka at ${address}`;
  const reason = messageOf(root).split("\n")[0].replace(/^Connection error: |\.$/g, "");
  const failure = (kind: ErrorKind, problem: string, hint: string): TailraceError =>
    new TailraceError({ kind, problem, hint, cause: thrown });

  const lostDuringLogin = /closed connection|connection (error|closed|timeout)|not connected|timed out/i.test(reason);
  if (type === "UNSUPPORTED_SASL_MECHANISM" || /mechanism is not supported/.test(reason)) {
    const mechanism = settings?.sasl?.mechanism ?? "that was chosen";
    return failure("failed", `${server} does not offer the SASL mechanism ${mechanism}`, "Set mechanism to one it has");
  }
  if (type === "ILLEGAL_SASL_STATE") {
    return failure("failed", `${server} expects no login on this port`, "Leave out the user name, or use a SASL port");
  }
  if (type === "SASL_AUTHENTICATION_FAILED" || (name === "KafkaJSSASLAuthenticationError" && !lostDuringLogin)) {
    // The server's own text is left out: it is not ours to vouch that it holds no secret.
    const user = settings?.sasl ? `the user "${settings.sasl.username}" with this password` : "the login";
    return new TailraceError({ kind: "failed", problem: `${server} refused ${user}`, hint: LOGIN_HINT });
  }
  if (type === "TRANSACTIONAL_ID_AUTHORIZATION_FAILED") {
    const hint = 'Grant it the transactional ids and groups that begin with "tailrace-", or pass guarantee: ' +
      '"at-least-once"';
    return failure("failed", `${server} allows this login no transactions`, hint);
  }
  if (type.endsWith("AUTHORIZATION_FAILED")) {
    return failure("failed", `${server} refused a request: ${reason}`, "Grant that right, or log in as another user");
  }
  if (LOST_CONNECTION.test(name) || name === "KafkaJSSASLAuthenticationError") {
    if (settings?.tls && TLS_REFUSAL.test(`${code} ${reason}`)) {
      const hint = "Check that the port uses TLS, and the options ca, serverName, cert and key";
      return failure("failed", `No TLS connection to ${server}: ${reason}`, hint);
    }
    const hint = /ECONNREFUSED|ENOTFOUND|EAI_AGAIN/.test(`${code} ${reason}`)
      ? "Check the host and port, that the broker is running, and the address that it advertises"
      : "Check the host and port, and whether the broker expects TLS, a client certificate or a SASL user and password";
    return failure("unavailable", `Cannot connect to ${server}: ${reason}`, hint);
  }
  if (retriable === true || PASSING.includes(type)) {
    return failure("unavailable", `${server} is not ready: ${reason}`, "Check that enough brokers are up");
  }
  return failure("failed", `${server} refused a request: ${reason}`, "See the broker's log");
}

/** The name of the broker's error code behind a failure, if there is one. */
export function codeOf(thrown: unknown): string | undefined {
  if (!(thrown instanceof Error)) return undefined;
  const { type } = thrown as { type?: unknown };
  return typeof type === "string" ? type : codeOf(thrown.cause);
}

/** kafkajs wraps an error each time that it gives up retrying. */
function rootOf(thrown: unknown): unknown {
  const { name, cause } = (thrown ?? {}) as DriverError;
  const wraps = name === "KafkaJSNumberOfRetriesExceeded" || name === "KafkaJSNonRetriableError";
  return wraps && cause ? rootOf(cause) : thrown;
}
