import { usageError } from "../../core/errors.ts";
import type { Sink } from "../../core/sink.ts";
import type { Source } from "../../core/source.ts";
import { didYouMean } from "../../core/suggest.ts";
import type { UrlScheme } from "../../core/url.ts";
import { parseUrl } from "./address.ts";
import { journalTopicOf, SNAPSHOT_PREFIX } from "./formats/names.ts";
import { strictly } from "./formats/recognize.ts";
import { layer } from "./layer.ts";
import type { ReadOptions, StartFrom } from "./reading/contract.ts";
import { records } from "./records.ts";
import type { Kafka } from "./service.ts";
import { events, type EventsSinkOptions } from "./sink/events.ts";
import { journal } from "./sink/journal.ts";
import { topic as topicSink } from "./sink/topic.ts";
import { eventStream } from "./sources/event_stream.ts";
import { journalTopics } from "./sources/journal_topics.ts";
import type { SelectionOptions } from "./sources/selection.ts";
import { snapshots } from "./sources/snapshots.ts";
import { surveyTopics } from "./survey.ts";

const SINK_FORMATS = ["akka-event", "akka-journal", "json", "msgpack", "bytes"] as const;
const SOURCE_FORMATS = [...SINK_FORMATS, "akka-snapshot"] as const;
const SOURCE_OPTIONS = ["format", "group", "from", "outOfRange", "sessionTimeoutMs", "persistenceId"] as const;
const COUNTS = ["partitions", "replication", "transactionTimeoutMs"] as const;
const SINK_CHOICES = ["guarantee", "forgottenTransaction", "partitioner", "encoding"] as const;

/** `kafka://[user:password@]host:9092/TOPIC[,TOPIC]` */
export const scheme: UrlScheme = {
  source(url, { follow, raw }) {
    const { connection, topics, query } = parseUrl(url, SOURCE_OPTIONS);
    const { persistenceId: id, group, from, outOfRange } = query;
    const format = formatNamed(query.format, SOURCE_FORMATS);
    const reading = {
      follow,
      ...defined({ group, outOfRange, from: from === undefined ? from : startOf(from) }),
      ...defined({ sessionTimeoutMs: countOf("sessionTimeoutMs", query.sessionTimeoutMs) }),
    } as Omit<ReadOptions, "topics">;
    const located = (endpoint: Source<unknown, Kafka>, choice: ReadonlyArray<string> | RegExp) => ({
      endpoint,
      layer: layer(connection),
      survey: surveyTopics(choice, format),
    });

    if (format === "akka-journal" || format === "akka-snapshot") {
      const [source, prefix] = format === "akka-journal" ? [journalTopics, ""] : [snapshots, SNAPSHOT_PREFIX];
      const chosen = selectionOf(topics, id, prefix);
      return located(
        source({ ...chosen, ...reading }),
        chosen.pattern ?? chosen.topics ?? [prefix + journalTopicOf(id!)],
      );
    }
    if (id !== undefined || topics.length === 0 || topics.some(isPattern)) {
      throw usageError(
        `With format=${format}, the URL must name its topics in full, and takes no persistenceId`,
        "Write kafka://HOST:9092/TOPIC, or read a journal with ?format=akka-journal",
      );
    }
    if (format === "akka-event") return located(eventStream({ topics, ...reading }), topics);
    if (raw) throw usageError("--raw is for events", "Leave it out, and read the values with format=bytes");
    return located(
      records({ topics, value: format === "bytes" ? "bytes" : strictly(format), ...reading }),
      topics,
    );
  },

  sink(url, { raw }) {
    const { connection, topics, query } = parseUrl(url, ["format", ...COUNTS, ...SINK_CHOICES]);
    const options = defined(Object.fromEntries([
      ...COUNTS.map((name) => [name, countOf(name, query[name])]),
      ...SINK_CHOICES.map((name) => [name, query[name]]),
    ]));
    return {
      endpoint: sinkOf(formatNamed(query.format, SINK_FORMATS), topics, options, raw),
      layer: layer(connection),
    };
  },
};

function sinkOf(
  format: typeof SINK_FORMATS[number],
  topics: string[],
  options: object,
  raw: boolean,
): Sink<never, Kafka> {
  if (format === "akka-journal") {
    if (topics.length === 0 || topics.join() === "*") return journal(options);
    throw usageError(
      "A journal has a topic for each persistence id, so its URL as a sink names no topic",
      "Write kafka://HOST:9092/?format=akka-journal",
    );
  }
  if (topics.length !== 1) throw usageError("The URL of a sink must name one topic", "Write kafka://HOST:9092/TOPIC");
  const settings: EventsSinkOptions = { ...options, topic: topics[0] };
  if (format === "akka-event") return events(settings);
  if (raw) throw usageError(`--raw cannot be written as ${format}`, "Leave it out, or use format=akka-event");
  return topicSink({ ...settings, format });
}

function selectionOf(topics: string[], id: string | undefined, prefix: string): SelectionOptions {
  if (id !== undefined) {
    if (topics.length === 0) return { persistenceIds: [id] };
    throw usageError("The URL names both topics and a persistenceId", "Give one of them");
  }
  if (topics.length > 0 && !topics.some(isPattern)) return { topics };
  const globs = topics.length > 0 ? topics : [`${prefix}*`];
  return { pattern: new RegExp(`^(${globs.join("|").replaceAll(".", "\\.").replace(/\*+/g, ".*")})$`) };
}

function isPattern(topic: string): boolean {
  return topic.includes("*");
}

function formatNamed<Format extends string>(name = "akka-event", formats: ReadonlyArray<Format>): Format {
  const format = formats.find((format) => format === name.replace(/^(akka-)?snapshots?$/, "akka-snapshot"));
  if (format === undefined) throw usageError(`The URL option format cannot be "${name}"`, didYouMean(name, formats));
  return format;
}

function startOf(from: string): StartFrom {
  if (from === "start" || from === "earliest") return "start";
  if (from === "end" || from === "latest") return "end";
  if (/^\d{1,15}$/.test(from)) return { offset: Number(from) };
  // In a query, a + that is not escaped arrives as a space.
  if (/^\d{4}-\d\d-\d\d/.test(from)) return { time: from.replace(/(?<=T[\d:.]+) /, "+") };
  throw usageError(
    `The URL option from cannot be "${from}"`,
    "Use start, end, an offset, or a time as in 2024-05-01T12:00Z",
  );
}

function countOf(name: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^[1-9]\d{0,9}$/.test(text)) return Number(text);
  throw usageError(`The URL option ${name} is not a whole number above 0`, "Write it in digits");
}

function defined(options: object): object {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}
