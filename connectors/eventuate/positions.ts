import { type ConnectorWording, numberIn, type PositionWording } from "../../core/positions.ts";

type Identity = { readonly fromSequenceNr: number; readonly follow?: boolean };

/** A position is the last sequence number read. `lastOf` gives the one at which a bounded read ends. */
function bySequenceNr<Spec>(lastOf: (spec: Spec) => number): PositionWording<Spec, number, Identity> {
  return {
    describe({ position, identity }) {
      const nextSequenceNr = position === undefined ? identity.fromSequenceNr : position + 1;
      return { text: `next sequence number ${nextSequenceNr}`, fields: { nextSequenceNr } };
    },
    parse: (typed, { spec, identity }) =>
      numberIn(typed, "sequence", 1, identity.follow ? undefined : lastOf(spec) + 1) - 1,
    movesTogether: true,
  };
}

export const wording: ConnectorWording = {
  sources: {
    "eventuate.eventStream": bySequenceNr((log: { sequenceNr: number }) => log.sequenceNr),
    "eventuate.embeddedEvents": bySequenceNr((log: { sequenceNr: number }) => log.sequenceNr),
    "eventuate.eventBatch": bySequenceNr(() => Infinity),
  },
  sinks: {
    "eventuate.log": ({ first, end }: { first: number; end: number }) =>
      end > first ? "staged events, which are in the log already if the run ended without a failure" : undefined,
  },
};
