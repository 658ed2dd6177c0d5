import { randomUUID } from "node:crypto";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import type { CheckpointSave, CheckpointStore } from "../../../core/checkpoint.ts";
import { TailraceError } from "../../../core/errors.ts";
import type { TopicOptions } from "./options.ts";
import type { Send } from "./producer.ts";
import { joined, loadKept, ownerChange, stored, type Tentative } from "./tentative.ts";
import type { Transactions } from "./transactions.ts";

/** Kafka forgets a group's offsets after a week by default. */
const RENEW_MARKER_AFTER_MS = 3_600_000;

/** Transactions that end with the checkpoints of a run. */
export interface Checkpointed {
  readonly checkpoints: CheckpointStore;
  /** Ends what an earlier runner has left open, if this one holds the name. */
  readonly start: Effect.Effect<void, TailraceError>;
  readonly send: Send;
}

/** The name that this runner holds, with the store's head as it last saved it. */
interface Claim {
  readonly name: string;
  readonly transactions: Transactions;
  revision: number;
  record: string;
}

/**
 * A save stores the checkpoint as tentative, commits the transaction with a marker that names it, and makes it final.
 * Reading the head touches nothing, so a plan that is refused disturbs no runner. It is a runner's first save that
 * settles a tentative checkpoint; if that turns out to count, the save fails and the runner reads the head again.
 */
export function checkpointed(
  store: CheckpointStore,
  transactionsOf: (name: string, transactionalId: string | undefined) => Transactions,
  { topic, forgottenTransaction }: TopicOptions,
): Checkpointed {
  let claim: Claim | undefined;
  let hasFenced = false;
  let marker = { id: "", at: -Infinity };
  /** The tentative saves, which the runner does not count. */
  let hidden = 0;

  const isAt = (name: string, revision: number): Effect.Effect<boolean, TailraceError> =>
    Effect.map(store.head(name), (head) => (head?.revision ?? 0) === revision);

  const wasCommitted = Effect.fnUntraced(function* (name: string, tentative: Tentative, transactions: Transactions) {
    yield* transactions.fence;
    const found = yield* transactions.marker;
    if (found === tentative.marker || found === tentative.markerBefore) return found === tentative.marker;
    const problem = `Kafka no longer knows whether the last transaction of "${name}" was committed: ` +
      `the offsets of the group "${transactions.id}" have expired or were changed`;
    if (forgottenTransaction === undefined) {
      const hint = `If a read-committed consumer sees ${tentative.firstRecord}, run once with ` +
        'forgottenTransaction: "committed", and else with "aborted", which at worst repeats its records';
      return yield* new TailraceError({ kind: "checkpoint", problem, hint });
    }
    yield* Effect.logWarning(`${problem}. It is taken as ${forgottenTransaction}`);
    return forgottenTransaction === "committed";
  });

  const takeOver = Effect.fnUntraced(function* (name: string, save: CheckpointSave) {
    const { expected } = save;
    const { transactionalId, tentative, removal } = yield* loadKept(store, name);
    const transactions = transactionsOf(name, transactionalId);
    if (tentative !== undefined) {
      if (!(yield* isAt(name, expected))) return false;
      if (yield* wasCommitted(name, tentative, transactions)) {
        yield* finalize(name, expected, tentative, removal, transactions);
        return false;
      }
    }
    const changes = joined(save.changes, removal, [ownerChange(transactions.id)]);
    if (!(yield* store.save(name, { ...save, changes }))) return false;
    claim = { name, transactions, revision: expected + 1, record: save.record };
    return true;
  });

  /** The conflict can be with an earlier try of this very save, and what was read during another's means nothing. */
  const firstSave = Effect.fnUntraced(function* (name: string, save: CheckpointSave) {
    const result = yield* Effect.result(takeOver(name, save));
    if (result._tag === "Success" && result.success) return true;
    const head = yield* store.head(name);
    if (head?.record === save.record) {
      const transactions = transactionsOf(name, (yield* loadKept(store, name)).transactionalId);
      claim = { name, transactions, revision: save.expected + 1, record: save.record };
      return true;
    }
    return (head?.revision ?? 0) === save.expected && (yield* Effect.fromResult(result));
  });

  function finalize(
    name: string,
    expected: number,
    { record, changes, clear }: Omit<CheckpointSave, "expected">,
    removal: CheckpointSave["changes"],
    transactions: Transactions,
  ): Effect.Effect<boolean, TailraceError> {
    const own = clear ? [ownerChange(transactions.id)] : removal;
    return store.save(name, { expected, record, clear, changes: joined(changes, own) });
  }

  const commit = Effect.fnUntraced(function* (held: Claim, { expected, ...save }: CheckpointSave) {
    const { name, transactions, record } = held;
    const id = randomUUID();
    const { firstRecord } = transactions;
    const { storing, removal } = stored({ ...save, marker: id, markerBefore: marker.id, firstRecord });
    yield* transactions.mark(id);
    if (!(yield* store.save(name, { expected: expected + hidden, record, changes: storing }))) return false;
    hidden++;
    yield* transactions.commit;
    marker = { id, at: yield* Clock.currentTimeMillis };
    return yield* finalize(name, expected + hidden, save, removal, transactions);
  }, Effect.mapError(startOver));

  const save = Effect.fnUntraced(function* (name: string, save: CheckpointSave) {
    if (claim === undefined) return yield* firstSave(name, save);
    const { transactions } = claim;
    const applied = yield* (transactions.isOpen
      ? commit(claim, save)
      : finalize(name, save.expected + hidden, save, [], transactions));
    if (!applied && (yield* store.head(name))?.record !== save.record) {
      return false;
    }
    claim.revision = save.expected + hidden + 1;
    claim.record = save.record;
    return true;
  });

  /**
   * A runner saves, fences, and then checks that it still holds the name. So an older one that fences late writes
   * nothing, and costs the newer one only a return to its checkpoint.
   */
  const fence = Effect.fnUntraced(function* ({ name, revision, transactions }: Claim) {
    if (hasFenced && !transactions.needsFence) return;
    hasFenced = false;
    if (yield* isAt(name, revision)) {
      yield* transactions.fence;
      hasFenced = yield* isAt(name, revision);
      if (hasFenced) return;
    }
    const problem = `Another runner has taken over the name "${name}", so this one writes no more to "${topic}"`;
    return yield* new TailraceError({ kind: "checkpoint", problem, hint: "Run one process for each name" });
  });

  /** With a marker always there, a missing one is known to have expired and is not taken for an abort. */
  const renewMarker = Effect.fnUntraced(function* (transactions: Transactions) {
    const at = yield* Clock.currentTimeMillis;
    if (transactions.isOpen || at - marker.at < RENEW_MARKER_AFTER_MS) return;
    const id = randomUUID();
    yield* transactions.mark(id);
    yield* transactions.commit;
    marker = { id, at };
  }, Effect.mapError(startOver));

  return {
    checkpoints: {
      location: store.location,
      names: store.names,
      head: (name) => Effect.map(store.head(name), (head) => head && { ...head, revision: head.revision - hidden }),
      entries: (name, section) => store.entries(name, section),
      save,
    },
    start: Effect.suspend(() => claim ? fence(claim) : Effect.void),
    send: Effect.fnUntraced(function* (batches) {
      yield* fence(claim!);
      yield* renewMarker(claim!.transactions);
      // The marker had a transaction of its own.
      yield* fence(claim!);
      yield* claim!.transactions.send(batches);
    }),
  };
}

/** A commit that was cut short is not repeated: the runner opens everything again, and its first save settles it. */
function startOver(error: TailraceError): TailraceError {
  if (error.kind !== "unavailable") return error;
  return new TailraceError({ kind: "rolledBack", problem: error.problem, hint: error.hint, cause: error.cause });
}
