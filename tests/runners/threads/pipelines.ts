// Pipelines that the tests run on one thread and on several. Workers load this module too.
import { isMainThread, threadId } from "node:worker_threads";
import * as BigDecimal from "effect/BigDecimal";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Pipeline, Sink, Source } from "../../../mod.ts";
import { range, sleep } from "../../support/pipelines.ts";

const BATCH = 50;
const eventAt = (id, n) => ({
  persistenceId: `id-${id}`,
  sequenceNr: n + 1,
  timestamp: n * 10 + id,
  event: { amount: (id * 31 + n * 7) % 100 },
});

/** Twelve ids in six splits. Their first 150 events come in one round, and 50 more in a second. */
function journal(endless = false) {
  const splitsOf = (first, end) => range(6).map((split) => ({ id: `s${split}`, spec: { split, first, end } }));
  const read = ({ spec: { split, first, end } }, from = first) =>
    Stream.unfold(from, (at) => {
      const values = range(BATCH / 2).flatMap((n) => [eventAt(split, at + n), eventAt(split + 6, at + n)]);
      const notes = first === 0 && !endless ? [["more", true]] : [];
      return Effect.succeed(at < end ? [{ values, position: at + BATCH / 2, notes }, at + BATCH / 2] : undefined);
    });
  const reader = {
    splits: Effect.succeed(splitsOf(0, 150)),
    read,
    nextRound: () => Effect.succeed(splitsOf(150, 200).reverse()),
  };
  return Pipeline.from({ name: "journal", endless, open: Effect.succeed(reader) });
}

const byId = Pipeline.keyBy((e) => e.persistenceId);
const amount = (e) => e.event.amount;
const inOrder = (hash, e) => (hash * 31 + e.sequenceNr) % 1_000_003;
const { Aggregator } = Pipeline;
const nowhere = Pipeline.to(Sink.make({ name: "nowhere", write: () => {} }));

/** Each gives the same values on any number of threads. */
export const SAME = {
  "fold keeps each id's order across rounds": () => journal().pipe(byId, Pipeline.fold(0, inOrder)),
  "scan, then a sum by another key": () =>
    journal().pipe(
      byId,
      Pipeline.scan(0, inOrder),
      Pipeline.keyBy(({ value }) => [value % 5]),
      Pipeline.sum(({ value }) => BigDecimal.make(BigInt(value), 2)),
    ),
  "a whole count beside a top-k": () =>
    Pipeline.merge(
      journal().pipe(Pipeline.count()),
      journal().pipe(byId, Pipeline.map(amount), Pipeline.topK(3, (n) => n)),
    ),
  "deduplication of a stream merged with itself": () => {
    const events = journal();
    return Pipeline.merge(events, events).pipe(Pipeline.deduplicate(), byId, Pipeline.count());
  },
  "a sort and a take": () => journal().pipe(Pipeline.sortByKey(), Pipeline.take(300), Pipeline.batch({ size: 70 })),
  "count windows after a slow step": () =>
    journal().pipe(
      Pipeline.mapAsync((e) => e.sequenceNr % 40 === 0 ? sleep(1).then(() => e) : e),
      byId,
      Pipeline.countWindow(30, Aggregator.sum(amount), { slide: 10 }),
    ),
  "session windows": () =>
    journal().pipe(Pipeline.keyBy((e) => amount(e) % 7), Pipeline.sessionWindow(6, Aggregator.count())),
  "live windows": () =>
    journal(true).pipe(byId, Pipeline.tumblingWindow(100, Aggregator.sum(amount), { disorderMs: 20 })),
  "windows over a history and a live source": () =>
    Pipeline.merge(journal().pipe(Pipeline.mapAsync((e) => e)), journal(true)).pipe(
      byId,
      Pipeline.tumblingWindow(100, Aggregator.count(), { disorderMs: 20 }),
    ),
  "a fold by id after a step with another key": () =>
    journal().pipe(
      Pipeline.keyBy((e) => amount(e) % 5),
      Pipeline.stateful(0, (e) => [e]),
      byId,
      Pipeline.fold(0, inOrder),
    ),
  "a join": () => {
    const side = () => journal().pipe(Pipeline.filter((e) => amount(e) < 20), Pipeline.keyBy(amount));
    return side().pipe(
      Pipeline.join(side(), { withinMs: 15 }),
      Pipeline.map(({ left, right }) => [left.timestamp, right.timestamp]),
    );
  },
  "a stateful step": () =>
    journal().pipe(
      byId,
      Pipeline.stateful(0, (e, key) => (key.state = inOrder(key.state, e), e.sequenceNr % 50 === 0 ? [key.state] : [])),
    ),
  "a stage with copies of its own, beside a branch": () =>
    journal().pipe(
      Pipeline.copies(3),
      Pipeline.branch(nowhere),
      Pipeline.flatMap((e) => [e, e]),
      byId,
      Pipeline.fold(0, inOrder),
    ),
};

const failsAt = (id, sequenceNr) => (e) => {
  if (e.persistenceId === id && e.sequenceNr === sequenceNr) throw new Error("no luck");
  return e;
};

const OTHERS = {
  failing: () =>
    journal().pipe(
      Pipeline.map((e) => ({ ...e, mapped: true })),
      byId,
      Pipeline.fold(0, (n, e) => (failsAt("id-7", 99)(e), n + 1)),
    ),
  dying: () => journal().pipe(Pipeline.tap(() => (setTimeout(() => failsAt()({})), sleep(60_000)))),
  unsendable: () => journal().pipe(Pipeline.map(() => new URL("file:///"))),
  unsendableSplit: () =>
    Pipeline.from({
      name: "odd",
      endless: false,
      open: Effect.succeed({ splits: Effect.succeed([{ id: "a", spec: () => {} }]), read: () => Stream.empty }),
    }),
  renamed: () =>
    Pipeline.from([{ ...eventAt(1, 0), raw: Uint8Array.of(1), serializerId: 4 }]).pipe(
      Pipeline.map((e) => ({ ...e, persistenceId: "other" })),
      byId,
      Pipeline.fold(0, () => failsAt()({})),
    ),
  idle: () =>
    Pipeline.from(Source.make({
      name: "idle",
      endless: true,
      async *read() {
        for (let poll = 0; poll < 40; poll++) yield await sleep(5).then(() => ({ values: [], position: 0 }));
      },
    })),
  changing: () => Pipeline.from(range(isMainThread ? 3 : 4)),
  threads: () => Pipeline.from(range(100)).pipe(Pipeline.copies(3), Pipeline.map(() => threadId)),
  first: () =>
    Pipeline.from(range(20)).pipe(
      Pipeline.map((n) => n < 5 ? n : failsAt()({})),
      Pipeline.take(5),
      Pipeline.keyBy((n) => n),
      Pipeline.count(),
    ),
  slow: () =>
    Pipeline.from(
      Source.make({
        name: "ticks",
        endless: true,
        splits: () => ["a", "b"],
        read: (_, from = 0) =>
          Stream.iterate(from, (n) => n + 1).pipe(
            Stream.rechunk(1),
            Stream.map((n) => ({ values: range(1000), position: n + 1 })),
          ),
      }),
    )
      .pipe(Pipeline.tap(() => sleep(20))),
};

export default (name) => (SAME[name] ?? OTHERS[name])();
