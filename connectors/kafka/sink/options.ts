import { usageError } from "../../../core/errors.ts";
import { refuseUnknownOptions } from "../../../core/options.ts";
import { didYouMean } from "../../../core/suggest.ts";
import { isTopicName } from "../formats/names.ts";

/** What `Kafka.events` and `Kafka.topic` both take. */
export interface TopicOptions {
  readonly topic: string;
  /** For a new topic. Default: the broker's `num.partitions`. */
  readonly partitions?: number;
  /** For a new topic: the copies of each record. Default: one for each broker, up to 3. */
  readonly replication?: number;
  /** `at-least-once` uses no transactions. Default: `exactly-once`. */
  readonly guarantee?: "exactly-once" | "at-least-once";
  /** How long a transaction may stay open. Default: 15 minutes, or one if the broker does not allow that. */
  readonly transactionTimeoutMs?: number;
  /** What became of a killed run's last transaction. It counts only once Kafka has forgotten; an error then asks. */
  readonly forgottenTransaction?: "committed" | "aborted";
}

/** Throws for options that cannot work. `own` are left to the caller. */
export function checkTopicOptions(call: string, options: TopicOptions, own: ReadonlyArray<string>): void {
  if (typeof options?.topic !== "string") throw usageError(`${call} needs a topic`, 'Pass { topic: "events" }');
  if (!isTopicName(options.topic)) {
    throw usageError(
      `${JSON.stringify(options.topic)} cannot name a topic`,
      "Use up to 249 letters, digits, periods, underscores and hyphens",
    );
  }
  const { partitions, replication, transactionTimeoutMs } = options;
  const counts = { partitions, replication, transactionTimeoutMs };
  refuseUnknownOptions(call, options, ["topic", "guarantee", "forgottenTransaction", ...Object.keys(counts), ...own]);
  checkCounts(counts);
  checkChoice("guarantee", options.guarantee, ["exactly-once", "at-least-once"]);
  checkChoice("forgottenTransaction", options.forgottenTransaction, ["committed", "aborted"]);
}

export function checkCounts(counts: Readonly<Record<string, number | undefined>>): void {
  for (const [option, count = 1] of Object.entries(counts)) {
    const most = 2 ** (option === "replication" ? 15 : 31) - 1;
    if (Number.isInteger(count) && count >= 1 && count <= most) continue;
    throw usageError(`The option ${option} cannot be "${count}"`, `Use a whole number from 1 to ${most}`);
  }
}

export function checkChoice(option: string, choice: string | undefined, choices: ReadonlyArray<string>): void {
  if (choice === undefined || choices.includes(choice)) return;
  throw usageError(`The option ${option} cannot be "${choice}"`, didYouMean(String(choice), choices));
}
