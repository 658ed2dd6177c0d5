import type { JournalEvent } from "../../core/event.ts";
import { type Pipeline, withStep } from "../pipeline.ts";
import { DROP } from "../step.ts";

type EventKey = Pick<JournalEvent, "persistenceId" | "sequenceNr" | "partition">;

function byKey(a: EventKey, b: EventKey): number {
  if (a.persistenceId !== b.persistenceId) return a.persistenceId < b.persistenceId ? -1 : 1;
  return a.sequenceNr - b.sequenceNr || (a.partition ?? 0) - (b.partition ?? 0);
}

/** Sorts journal events by persistence id (in UTF-16 order, as the JVM does) and sequence number. It is stable. */
export function sortByKey(): <A extends EventKey, R>(self: Pipeline<A, R>) => Pipeline<A, R> {
  return (self) =>
    withStep(self, {
      name: "sortByKey",
      shape: "one",
      payloads: "unused",
      single: true,
      waitsForEnd: true,
      open: (context) => {
        const events = context.state<EventKey>("events");
        const held = context.counter("held");
        return {
          apply: (event: EventKey) => {
            events.set(held.count++, event);
            return DROP;
          },
          end: () => Array.from({ length: held.count }, (_, index) => events.get(index)!).sort(byKey),
        };
      },
    });
}
