// Never run, only checked. Each @ts-expect-error fails the check if the mistake below it compiles.
import { Aggregator } from "../../../dsl/steps/aggregators.ts";
import { Pipeline, type Sink } from "../../../mod.ts";

type Order = { id: string; amount: number; at: Date };
type Payment = { order: string; timestamp: number };
declare const orders: Pipeline.Pipeline<Order>;
declare const payments: Pipeline.Pipeline<Payment>;
declare const anything: Sink.Sink<unknown, "Database">;
declare const texts: Sink.Sink<string>;
const keyed = orders.pipe(Pipeline.keyBy((order) => order.id));
const paid = payments.pipe(Pipeline.keyBy((payment) => payment.order));

const sums = orders.pipe(
  Pipeline.keyBy((order) => order.id),
  Pipeline.tumblingWindow(1000, Aggregator.sum((order) => order.amount), { time: (order) => order.at }),
  Pipeline.map(({ key, value, end }) => key.length + value + end),
);
Pipeline.collectPromise(sums) satisfies Promise<number[]>;

const counts = keyed.pipe(Pipeline.sessionWindow(5, Aggregator.count(), { time: (order) => order.at, late: anything }));
counts satisfies Pipeline.Pipeline<Pipeline.Windowed<string, number>, "Database">;
// @ts-expect-error: the late sink's service is missing
Pipeline.collectPromise(counts);
// @ts-expect-error: the late sink takes other values
keyed.pipe(Pipeline.sessionWindow(5, Aggregator.count(), { late: texts }));
// @ts-expect-error: a window needs keyBy
orders.pipe(Pipeline.tumblingWindow(5, Aggregator.count()));

keyed.pipe(
  Pipeline.slidingWindow(10, 5, { initial: () => 0, add: (n, order) => n + order.amount, merge: (a, b) => a + b }),
) satisfies Pipeline.Pipeline<Pipeline.Windowed<string, number>>;

keyed.pipe(
  Pipeline.join(paid, { withinMs: 5, leftTime: (order) => order.at, rightTime: (payment) => payment.timestamp }),
  Pipeline.map(({ key, left, right }) => key.length + left.amount + right.timestamp),
) satisfies Pipeline.Pipeline<number>;
// @ts-expect-error: there may be no partner
keyed.pipe(Pipeline.leftJoin(paid, { withinMs: 5 }), Pipeline.map(({ right }) => right.timestamp));
// @ts-expect-error: the keys are of different types
orders.pipe(Pipeline.keyBy((order) => order.amount), Pipeline.join(paid, { withinMs: 5 }));

const alerts = keyed.pipe(
  Pipeline.stateful(0, (order, context) => {
    context.state += order.amount;
    if (context.state > 100) return [context.key];
  }, { time: (order) => order.at, expireAfterMs: 5, onExpire: (total, key) => [total + key.length] }),
);
Pipeline.collectPromise(alerts) satisfies Promise<Array<string | number>>;
// @ts-expect-error: some outputs are numbers
alerts satisfies Pipeline.Pipeline<string>;

keyed.pipe(
  Pipeline.stateful({ due: 0 }, (order, context) => {
    context.state.due += order.amount;
    context.setTimer(context.now + 5);
  }, { onTimer: (_, { key, state }) => [{ key, due: state.due }] }),
  Pipeline.map(({ due }) => due),
) satisfies Pipeline.Pipeline<number>;
// @ts-expect-error: outputs come in a list
keyed.pipe(Pipeline.stateful(0, (order) => order.id));
