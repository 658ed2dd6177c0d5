// How messages reach standard error. It loads no Effect.
import process from "node:process";
import { jsonWithoutSecrets } from "../core/secrets.ts";

/** A `status` is progress or a summary. */
export type Level = "status" | "info" | "warning" | "error";

export interface MessageStyle {
  readonly quiet?: boolean;
  readonly "log-format"?: "text" | "json";
}

const CLEAR_LINE = "\r\x1b[K";
const COLORS: Partial<Record<Level, number>> = { warning: 33, error: 31 };
let style: MessageStyle = {};
let barShows = false;

export function setMessageStyle(chosen: MessageStyle): void {
  style = chosen;
}

/** Whether a line can be redrawn in place. */
export function isInteractive(): boolean {
  return process.stderr.isTTY === true && process.env.TERM !== "dumb" && style["log-format"] !== "json" && !style.quiet;
}

/** `fields` show only in JSON. */
export function writeMessage(level: Level, message: string, fields: object = {}): void {
  if (style.quiet && (level === "status" || level === "info")) return;
  if (style["log-format"] === "json") {
    const head = { time: new Date().toISOString(), level: level === "status" ? "info" : level, message };
    return void process.stderr.write(`${JSON.stringify({ ...head, ...JSON.parse(jsonWithoutSecrets(fields)) })}\n`);
  }
  const color = COLORS[level];
  const colored = process.stderr.isTTY && process.env.TERM !== "dumb" && !process.env.NO_COLOR;
  const prefix = color === undefined ? "" : colored ? `\x1b[${color}m${level}:\x1b[0m ` : `${level}: `;
  process.stderr.write(`${barShows ? CLEAR_LINE : ""}${prefix}${message}\n`);
  barShows = false;
}

/** Draws the progress line, or without text removes it. */
export function drawBar(text = ""): void {
  if (barShows || text !== "") process.stderr.write(CLEAR_LINE + text.slice(0, (process.stderr.columns || 80) - 1));
  barShows = text !== "";
}
