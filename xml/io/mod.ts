import type { Classes } from "../classes.ts";
import { csvStream } from "./csv_stream.ts";
import { gaussianStream, indexStream, randomStream, timeStream } from "./generators.ts";
import { jsonStream } from "./json_stream.ts";
import { lineStream } from "./line_stream.ts";
import { mergeAllStream, randomMultiStream, sequentialStream } from "./multi_streams.ts";
import { csvWriter, jsonWriter, lineWriter } from "./writers.ts";

/** The built-in streams, sinks and processors that write files. */
export const io: Classes = {
  "stream.io.CsvStream": csvStream,
  "stream.io.JSONStream": jsonStream,
  "stream.io.LineStream": lineStream,
  "stream.io.RandomStream": randomStream,
  "stream.generator.RandomStream": randomStream,
  "stream.generator.GaussianStream": gaussianStream,
  "stream.io.IndexStream": indexStream,
  "stream.io.TimeStream": timeStream,
  "stream.io.multi.SequentialMultiStream": sequentialStream,
  "stream.io.multi.MergeAllMultiStream": mergeAllStream,
  "stream.io.multi.RandomMultiStream": randomMultiStream,
  "stream.io.TerminalSink": { kind: "sink", load: () => () => ({ write() {} }) },
  "stream.io.CsvWriter": csvWriter,
  "stream.io.JSONWriter": jsonWriter,
  "stream.io.LineWriter": lineWriter,
};
