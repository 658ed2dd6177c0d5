/** Gives out write times in microseconds. Cassandra keeps the write with the highest, whenever it arrives. */
export interface WriteTimes {
  /** Higher than all before it. */
  next(): number;
  /** The first of {@link JOB_SPAN} times for the tasks of one job. All later times are above those. */
  reserve(): number;
  /** The present, or the last time given out if that is later. */
  mark(): number;
  /** Goes on from a mark whose checkpoint has been saved. */
  advance(mark: number): void;
  /** Goes on above what an earlier runner wrote after its mark, even if this machine's clock is behind. */
  resume(mark: number): void;
}

const TAKEOVER_LEAD = 100_000;

/** Less than any job takes, so that the times do not run ahead of the clock. */
export const JOB_SPAN = 10_000;

/**
 * With `fenced`, the times catch up with the clock only after a saved checkpoint, and count by one in between. A runner
 * that has been replaced saves no more, so what it still writes loses against its successor.
 */
export function writeTimes(fenced: boolean): WriteTimes {
  const now = (): number => Date.now() * 1000;
  let last = now();
  const next = (): number => last = Math.max(last + 1, fenced ? 0 : now());
  return {
    next,
    reserve: () => (last = next() + JOB_SPAN) - JOB_SPAN,
    mark: () => Math.max(last, now()),
    advance: (mark) => void (last = Math.max(last, mark)),
    resume: (mark) => void (last = Math.max(now(), mark + TAKEOVER_LEAD)),
  };
}
