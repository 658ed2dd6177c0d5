import { usageError } from "../../core/errors.ts";

/** Refuses anything but a whole number from 1 up. */
export function positive(name: string, value: number): number {
  if (Number.isSafeInteger(value) && value >= 1) return value;
  throw usageError(`${name} cannot be ${String(value)}`, "Use a whole number from 1 up");
}

/** Refuses an id that Eventuate would not take. */
export function checkLogId(logId: string): void {
  if (typeof logId === "string" && /^\w+$/.test(logId)) return;
  throw usageError(`A log id cannot be ${JSON.stringify(logId)}`, "Use letters, digits and _, as in Vienna_default");
}
