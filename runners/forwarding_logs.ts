import { format } from "node:util";
import type * as Layer from "effect/Layer";
import * as Logger from "effect/Logger";

/** A worker's logs, as text for its coordinator. */
export function forwardingLogs(send: (level: "Info" | "Warn" | "Error", text: string) => void): Layer.Layer<never> {
  return Logger.layer([Logger.make(({ logLevel, message }) => {
    const level = logLevel === "Warn" ? logLevel : logLevel === "Error" || logLevel === "Fatal" ? "Error" : "Info";
    send(level, format(...[message].flat()));
  })]);
}
