// The consumer parameters that akka-analytics took, under their names in Kafka 0.8 and in today's Java client.
import { usageError } from "../../../core/errors.ts";
import { nearNames } from "../../../core/suggest.ts";
import type { ReadOptions } from "../reading/contract.ts";

/** Kafka consumer parameters, such as `group.id` and `auto.offset.reset`. */
export type ConsumerParams = Readonly<Record<string, string | number | boolean>>;

type Settings = Omit<ReadOptions, "topics" | "follow">;

const COMMITS = ["auto.commit.enable", "enable.auto.commit"];
const USED = ["group.id", "auto.offset.reset", "session.timeout.ms", "isolation.level", ...COMMITS];
const OF_THE_LAYER = /^(bootstrap\.servers|metadata\.broker\.list|client\.id|security\.protocol|(ssl|sasl)\..+)$/;
const TUNING = new RegExp(
  "^((fetch|socket|rebalance|offsets|heartbeat|queued|refresh|max)\\..+|auto\\.commit\\.interval\\.ms|" +
    "consumer\\.(id|timeout\\.ms)|num\\.consumer\\.fetchers|partition\\.assignment\\.strategy|" +
    "dual\\.commit\\.enabled|exclude\\.internal\\.topics|request\\.timeout\\.ms|check\\.crcs)$",
);
const RESETS = {
  smallest: { from: "start", outOfRange: "start" },
  earliest: { from: "start", outOfRange: "start" },
  largest: { from: "end", outOfRange: "end" },
  latest: { from: "end", outOfRange: "end" },
  none: { outOfRange: "fail" },
} as const satisfies Record<string, Settings>;

/** The options that the parameters stand for, and what to say of those that have no effect. */
export function fromConsumerParams(params: ConsumerParams): { settings: Settings; warnings: string[] } {
  if (typeof params !== "object" || params === null || Array.isArray(params) || params instanceof Map) {
    throw usageError("kafkaParams is not a plain object", 'Write it as { "group.id": "reports" }');
  }
  const idle = Object.keys(params).filter((name) => !USED.includes(name));
  idle.forEach(refuseUnlessTuning);
  const warnings = idle.length > 0 ? [`These consumer parameters have no effect here: ${idle.join(", ")}`] : [];
  choice(params, "isolation.level", ["read_committed"]);
  const reset = choice(params, "auto.offset.reset", Object.keys(RESETS) as Array<keyof typeof RESETS>);
  const commits = !COMMITS.map((name) => choice(params, name, ["true", "false"])).includes("false");
  const { "group.id": group, "session.timeout.ms": timeout } = params;
  if (group !== undefined && !commits) {
    warnings.push(
      `With automatic commits turned off, the group "${group}" is not joined: this run reads every partition, and ` +
        "commits no offsets. Without that parameter, offsets are committed once the sinks have the records",
    );
  }
  const joins = group !== undefined && commits;
  const settings = {
    ...reset && RESETS[reset],
    ...joins && { group: String(group) },
    ...timeout !== undefined && (joins || group === undefined) && { sessionTimeoutMs: Number(timeout) },
  };
  return { settings, warnings };
}

function refuseUnlessTuning(name: string): void {
  if (name.startsWith("zookeeper.")) {
    throw usageError(
      `The consumer parameter ${name} cannot be used: consumers no longer reach Kafka through ZooKeeper`,
      'Leave it out, and name the brokers with Kafka.layer({ brokers: ["HOST:9092"] })',
    );
  }
  if (OF_THE_LAYER.test(name)) {
    throw usageError(
      `The consumer parameter ${name} is a setting of the connection`,
      "Leave it out, and use Kafka.layer({ brokers, clientId, username, password, mechanism, tls })",
    );
  }
  if (TUNING.test(name)) return;
  const [near] = nearNames(name, USED, 1);
  throw usageError(`Unknown consumer parameter "${name}"`, near ? `Did you mean ${near}?` : `Use: ${USED.join(", ")}`);
}

function choice<Choice extends string>(params: ConsumerParams, name: string, choices: Choice[]): Choice | undefined {
  if (params[name] === undefined) return undefined;
  const value = String(params[name]).trim().toLowerCase() as Choice;
  if (choices.includes(value)) return value;
  throw usageError(`The consumer parameter ${name} cannot be "${params[name]}"`, `Use one of: ${choices.join(", ")}`);
}
