const MOST_REMEMBERED = 1000;

/**
 * Gives a test for a worker's log line. What a run warns of once, each of its workers warns of, so only the first is
 * shown. A `worker` that is named may repeat its own warning, as a reminder.
 */
export function repeatedWarnings(): (level: string, text: string, worker?: number) => boolean {
  const warnedBy = new Map<string, number | undefined>();
  return (level, text, worker) => {
    if (level !== "Warn") return false;
    if (warnedBy.has(text)) return worker === undefined || warnedBy.get(text) !== worker;
    if (warnedBy.size === MOST_REMEMBERED) warnedBy.delete(warnedBy.keys().next().value!);
    warnedBy.set(text, worker);
    return false;
  };
}
