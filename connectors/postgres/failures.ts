import { type ErrorKind, messageOf, TailraceError } from "../../core/errors.ts";
import { pg } from "./driver.ts";

const LOGIN = "Check the user and the password, which come from the URL or from PGUSER and PGPASSWORD";
const TLS = "Name the authority of the server's certificate in sslrootcert, and use a host that the certificate names";

/** The first whose pattern fits an SQLSTATE says what it means. */
const BY_STATE: ReadonlyArray<readonly [RegExp, ErrorKind, hint?: string]> = [
  [/^(08(?!P01)|57P0[1235]|25P0[34]|53300|40001|40P01|55P03)/, "unavailable"],
  [/^28/, "failed", LOGIN],
  [/^3D000/, "failed", "Create the database, or check its name"],
  [/^42501/, "failed", "Grant the privilege, or connect as another user"],
  [/^25006/, "failed", "Connect to the primary server, as a user who may write"],
  [/^53100/, "failed", "Free some space on the server's disk, then run again"],
  [/^XX00[12]/, "data", "The database is damaged: restore it from a backup"],
  [/^2[23]/, "data", "Correct the value in a step before the sink, or change the column"],
];

/** The SQLSTATE behind an error, if the server sent one. */
export function stateOf(error: unknown): string | undefined {
  const cause = error instanceof TailraceError ? error.cause : error;
  return cause instanceof pg.DatabaseError ? cause.code : undefined;
}

/** What the driver threw, as a TailraceError. Whatever the server did not say itself is trouble with the connection. */
export function explain(cause: unknown, location: string): TailraceError {
  const failure = (kind: ErrorKind, what: string, hint?: string): TailraceError =>
    new TailraceError({ kind, problem: `PostgreSQL at ${location} ${what}`, hint, cause });
  if (cause instanceof pg.DatabaseError) {
    const [, kind = "failed", hint = cause.hint] = BY_STATE.find(([states]) => states.test(cause.code ?? "")) ?? [];
    const detail = cause.detail ? ` (${cause.detail.slice(0, 300).replace(/\.$/, "")})` : "";
    return failure(kind, `says: ${cause.message.slice(0, 500)}${detail}`, hint);
  }
  const text = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause);
  if (/password must be/.test(text)) return failure("failed", "wants a password", LOGIN);
  if (lacksTls(cause)) return failure("failed", "does not offer TLS", "Turn it on there, or use sslmode=disable");
  if (/certificate|altnames|\bPEM\b/i.test(text)) return failure("failed", `fails the TLS check: ${text}`, TLS);
  return failure("unavailable", `does not answer: ${text}`, "Check that the server is up, and its host and port");
}

/** Whether the server turned down TLS. */
export function lacksTls(thrown: unknown): boolean {
  return messageOf(thrown).includes("does not support SSL");
}
