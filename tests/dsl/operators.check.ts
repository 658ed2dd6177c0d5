// Never run. Each @ts-expect-error fails the type check if the mistake below it compiles.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { type JournalEvent, Pipeline, type Source } from "../../mod.ts";

type Same<A, B> = [A, B] extends [B, A] ? 0 extends 1 & A ? false : true : false;
declare function gives<B>(): <A>(pipeline: Pipeline.Pipeline<A>) => Same<A, B>;
type ByAccount<V> = Pipeline.KeyValue<string, V>;
type Payment = { account: string; amount: number; cents: bigint };

class Database extends Context.Service<Database, object>()("Database") {}
declare const payments: Pipeline.Pipeline<Payment>;
declare const owners: Source.Source<{ id: string; name: string }, Database>;
declare const journal: Pipeline.Pipeline<JournalEvent<Payment>>;
const keyed = payments.pipe(Pipeline.keyBy((p) => p.account));
const { Aggregator } = Pipeline;

const _all: true[] = [
  gives<number>()(payments.pipe(Pipeline.count())),
  gives<ByAccount<number>>()(keyed.pipe(Pipeline.count())),
  gives<number>()(payments.pipe(Pipeline.sum((p) => p.amount))),
  gives<ByAccount<bigint>>()(payments.pipe(Pipeline.keyBy((p) => p.account), Pipeline.sum((p) => p.cents))),
  gives<string>()(payments.pipe(Pipeline.min((p) => p.account))),
  gives<ByAccount<Payment[]>>()(keyed.pipe(Pipeline.topK(3, (p) => p.amount))),
  gives<ByAccount<bigint>>()(keyed.pipe(Pipeline.aggregate(Aggregator.max((p) => p.cents)))),
  gives<ByAccount<Payment[]>>()(keyed.pipe(Pipeline.aggregate(Aggregator.toArray()))),
  gives<ByAccount<number>>()(keyed.pipe(Pipeline.aggregate({
    initial: () => ({ total: 0, count: 0 }),
    add: (mean, p) => ({ total: mean.total + p.amount, count: mean.count + 1 }),
    merge: (a, b) => ({ total: a.total + b.total, count: a.count + b.count }),
    result: (mean) => mean.total / mean.count,
  }))),
  gives<ByAccount<number>>()(keyed.pipe(Pipeline.scan(0, (total, p) => total + p.amount))),
  gives<ByAccount<number>>()(keyed.pipe(Pipeline.countWindow(2, Aggregator.sum((p) => p.amount)))),
  gives<Payment[]>()(payments.pipe(Pipeline.countWindow(2, Aggregator.toArray()))),
  gives<Payment[]>()(payments.pipe(Pipeline.throttle({ perSecond: 1 }), Pipeline.cache(), Pipeline.batch({ size: 2 }))),
  gives<JournalEvent<Payment>>()(journal.pipe(Pipeline.deduplicate())),
  gives<Pipeline.Matched<Payment, number>>()(
    payments.pipe(Pipeline.lookup(keyed.pipe(Pipeline.count()), { by: (p) => p.account })),
  ),
  gives<Pipeline.Matched<Payment, Date | undefined>>()(
    payments.pipe(Pipeline.lookup(new Map<string, Date>(), { by: (p) => p.account, missing: "keep" })),
  ),
];

const named = payments.pipe(Pipeline.lookup(owners, { by: (p) => p.account, key: (owner) => owner.id }));
// @ts-expect-error: the table's layer is missing
Pipeline.runPromise(named.pipe(Pipeline.forEach(({ match }) => match.name)));
// @ts-expect-error: the handler's layer is missing
Pipeline.runPromise(payments.pipe(Pipeline.forEachBatch(() => Effect.service(Database), { size: 1 })));
// @ts-expect-error: the table has other keys
payments.pipe(Pipeline.lookup(new Map<number, Date>(), { by: (p) => p.account }));
// @ts-expect-error: text has no sum
payments.pipe(Pipeline.sum((p) => p.account));
// @ts-expect-error: these are not journal events
payments.pipe(Pipeline.deduplicate());
