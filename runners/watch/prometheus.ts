import * as Effect from "effect/Effect";
import * as Metric from "effect/Metric";
import * as PrometheusMetrics from "effect/observability/PrometheusMetrics";
import { RETRIES } from "./meters.ts";
import type { Probe } from "./watcher.ts";

type Labels = Record<string, string>;

/** A run's figures in Prometheus's text format, followed by the script's own Effect metrics. */
export function exposition(probe: Probe | undefined): Effect.Effect<string> {
  // A registry of its own for each scrape, so that a total is simply added to nothing.
  const ours = probe &&
    Effect.suspend(() =>
      Effect.provideService(Effect.andThen(record(probe), PrometheusMetrics.format()), Metric.MetricRegistry, new Map())
    );
  return Effect.map(Effect.all([ours ?? Effect.succeed(""), PrometheusMetrics.format()]), (texts) => texts.join(""));
}

const record: (probe: Probe) => Effect.Effect<void> = Effect.fnUntraced(function* (probe) {
  const total = (name: string, description: string, value: number, attributes?: Labels): Effect.Effect<void> =>
    Metric.update(Metric.counter(`tailrace_${name}_total`, { description, attributes }), value);
  const gauge = (
    name: string,
    description: string,
    value: number | undefined,
    attributes?: Labels,
  ): Effect.Effect<void> =>
    value === undefined
      ? Effect.void
      : Metric.update(Metric.gauge(`tailrace_${name}`, { description, attributes }), value);

  const behind = yield* probe.behind;
  for (const { id: step, kind } of probe.plan.nodes) {
    const { taken, given, errors, ms, held, room } = probe.meters.of(step);
    const labels = { step, kind };
    yield* total("step_events_in", "Values that went into a step or sink", taken, labels);
    yield* total("step_events_out", "Values that a source or step gave, or that a sink wrote", given, labels);
    yield* total("step_errors", "Values that a step failed on", errors, labels);
    yield* total("step_seconds", "Time spent in a step or sink", ms / 1000, labels);
    yield* gauge(
      "step_buffer_fill",
      "How full a node's buffer is, from 0 to 1",
      room > 0 ? Math.min(held / room, 1) : 0,
      labels,
    );
  }
  for (const { id: source, fraction, lagMs } of probe.sources()) {
    yield* gauge("source_progress", "The part of a bounded source that has been read", fraction, { source });
    yield* gauge("source_lag_seconds", "The age of an endless source's events when read", lagMs && lagMs / 1000, {
      source,
    });
    yield* gauge("source_lag_events", "Records that a source has yet to read", behind[source], { source });
  }
  yield* total("retries", "Tries that failed because a server was away", probe.meters.of(RETRIES).errors);
  const checkpoint = probe.checkpoint();
  if (checkpoint === undefined) return;
  yield* gauge("checkpoint_age_seconds", "Time since the last checkpoint", checkpoint.ageMs / 1000);
  yield* gauge(
    "checkpoint_current",
    "1 if nothing has changed since the last checkpoint",
    Number(checkpoint.isCurrent),
  );
});
