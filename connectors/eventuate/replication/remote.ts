import { usageError } from "../../../core/errors.ts";
import { refuseUnknownOptions } from "../../../core/options.ts";
import { tlsOf } from "../../../core/tls.ts";
import { checkPort, positive, type RemoteLogOptions } from "../options.ts";
import type { DialOptions } from "../remoting/dial.ts";
import { applicationOf } from "./application.ts";
import type { Application } from "./protocol.ts";

/** Checked options of a remote log, with PEM files read. */
export interface Remote extends DialOptions {
  readonly logName: string;
  readonly application: Application;
  readonly maxEventsPerRead: number;
}

const OPTIONS = [
  "host",
  "port",
  "logName",
  "tls",
  "cookie",
  "applicationName",
  "applicationVersion",
  "maxEventsPerRead",
];

/** Throws a usage error for options that cannot be used. `own` names the further options of the call. */
export function remoteOf(call: string, options: RemoteLogOptions, own: ReadonlyArray<string> = []): Remote {
  refuseUnknownOptions(call, options, [...own, ...OPTIONS]);
  const { host, port, cookie, logName = "default", maxEventsPerRead = 2000 } = options;
  if (typeof host !== "string" || host === "") throw usageError(`${call} needs a host`, "Pass { host, port, logName }");
  checkPort(port, 1);
  return {
    host,
    port,
    cookie,
    logName,
    tls: tlsOf(call, options.tls),
    application: applicationOf(options),
    maxEventsPerRead: positive("maxEventsPerRead", maxEventsPerRead),
  };
}
