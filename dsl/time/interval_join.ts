import type { StepContext } from "../step.ts";
import { Agenda, type Appointment } from "./agenda.ts";
import { someValue, type TimedOperator } from "./timed_step.ts";

// Each value is an entry of its own, numbered within a slot of time, so nothing is rewritten as a key grows. A slot is
// as long as the bound: a value looks into three slots of the other side.

/** A value of either input of a join. */
export interface Sided {
  readonly isLeft: boolean;
  readonly value: unknown;
}

interface Slot {
  readonly count: number;
  readonly earliest: number;
  readonly latest: number;
}

interface Row {
  readonly time: number;
  readonly value: unknown;
  /** It is owed a result of its own unless a partner comes. */
  readonly alone: boolean;
}

type SlotId = readonly [key: unknown, isLeft: boolean, slot: number];
type RowId = readonly [...SlotId, index: number];

/** Pairs the values of two sides that are at most `withinMs` apart. */
export function intervalJoin(context: StepContext, withinMs: number, keepsLeft: boolean): TimedOperator<Sided> {
  const slots = context.state<Slot>("slots", { compound: true });
  const rows = context.state<Row>("rows", { compound: true });
  const slotMs = Math.max(withinMs, 1);
  const slotOf = (time: number): number => Math.floor(time / slotMs);
  const outOfReachAt = (time: number): number => time + withinMs + 1;
  const expiryOf = ([, , slot]: SlotId): number => outOfReachAt((slot + 1) * slotMs - 1);

  const expiring = new Agenda(function* (): Iterable<Appointment<SlotId>> {
    for (const [id] of slots.entries()) yield [expiryOf(id as SlotId), id as SlotId];
  });
  const waiting = new Agenda(function* (): Iterable<Appointment<RowId>> {
    if (!keepsLeft) return;
    for (const [id, row] of rows.entries()) if (row.alone) yield [outOfReachAt(row.time), id as RowId];
  }, (a, b) => a[3] < b[3]);

  function keep(id: SlotId, row: Row): void {
    const { count, earliest, latest } = slots.get(id) ?? { count: 0, earliest: row.time, latest: row.time };
    const rowId = [...id, count] as const;
    rows.set(rowId, row);
    slots.set(id, { count: count + 1, earliest: Math.min(earliest, row.time), latest: Math.max(latest, row.time) });
    if (count === 0) expiring.add(expiryOf(id), id);
    if (row.alone) waiting.add(outOfReachAt(row.time), rowId);
  }

  function* advance(watermark: number): Iterable<unknown> {
    for (const [, id] of waiting.takeDue(watermark)) {
      const row = rows.get(id)!;
      if (!row.alone) continue;
      rows.set(id, { ...row, alone: false });
      yield { key: id[0], left: row.value, right: null };
    }
    for (const [, id] of expiring.takeDue(watermark)) {
      for (let index = slots.get(id)!.count; index-- > 0;) rows.delete([...id, index]);
      slots.delete(id);
    }
  }

  return {
    lateFrom: (time) => time + 1,
    *add(key, { isLeft, value }, time) {
      let alone = keepsLeft && isLeft;
      for (let at = slotOf(time - withinMs); at <= slotOf(time + withinMs); at++) {
        const slot = slots.get([key, !isLeft, at]);
        if (slot === undefined || slot.latest < time - withinMs || slot.earliest > time + withinMs) continue;
        for (let index = 0; index < slot.count; index++) {
          const id = [key, !isLeft, at, index];
          const other = rows.get(id)!;
          if (Math.abs(other.time - time) > withinMs) continue;
          alone = false;
          if (other.alone) rows.set(id, { ...other, alone: false });
          yield isLeft ? { key, left: value, right: other.value } : { key, left: other.value, right: value };
        }
      }
      keep([key, isLeft, slotOf(time)], { time, value, alone });
    },
    nextAt: () => Math.min(waiting.nextAt(), expiring.nextAt()),
    advance,
    *end() {
      if (!keepsLeft) return;
      if (context.endless) return yield* advance(Infinity);
      for (const [id, row] of rows.entries()) {
        if (row.alone) yield { key: (id as RowId)[0], left: row.value, right: null };
      }
    },
    owes: () => keepsLeft && someValue(rows.entries(), (row) => row.alone),
  };
}
