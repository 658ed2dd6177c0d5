import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import * as Kafka from "../../../../connectors/kafka/mod.ts";
import { memoryCheckpoints, Pipeline } from "../../../../mod.ts";
import { crash, testSource } from "../../../../testing/mod.ts";
import { compileJava, quickStartFlags } from "../../../services/jvm.ts";
import { kafkaJars } from "../../../services/kafka_cluster.ts";
import { kafkaTest } from "../../../services/mod.ts";
import { range } from "../../../support/pipelines.ts";

async function java(brokers, topic, action) {
  const source = fileURLToPath(new URL("Client.java", import.meta.url));
  const classPath = await compileJava("kafka-client", [source], await kafkaJars());
  const args = [...quickStartFlags, "-cp", classPath, "Client", brokers[0], topic, action];
  const { stdout } = await promisify(execFile)("java", args, { maxBuffer: 2 ** 26 });
  return stdout.trim().split("\n").map((line) => line.split(" "));
}

const hex = (bytes) => bytes === null ? "null" : Buffer.from(bytes).toString("hex");

kafkaTest("what Java wrote, in every codec and in transactions, reads as its own consumer reads it", async (kafka) => {
  const topic = await kafka.topic(1);
  const expected = (await java(kafka.brokers, topic, "write")).map((fields) => fields.slice(0, 6));
  const labels = new Set(expected.map((fields) => fields[5]));
  assert.deepEqual([...labels], ["committed", "none", "gzip", "snappy", "lz4", "zstd", "again"]);

  // Offset 100 lies inside both aborted transactions.
  for (const offset of [0, 100]) {
    const read = await Pipeline.collectPromise(
      Pipeline.from(Kafka.records({ topics: [topic], key: "bytes", value: "bytes", from: { offset } })).pipe(
        Pipeline.map((r) =>
          [r.partition, r.offset, r.timestamp, hex(r.key), hex(r.value), r.headers.label].map(String)
        ),
        Pipeline.provide(Kafka.layer({ brokers: kafka.brokers })),
      ),
    );
    assert.deepEqual(read, expected.filter((fields) => Number(fields[1]) >= offset));
  }
});

kafkaTest("after a crash, Java's consumer sees each value once, where its partitioner would put it", async (kafka) => {
  const topic = await kafka.topic(5);
  const job = Pipeline.from(testSource(range(3000).toSpliced(2500, 0, crash()))).pipe(
    Pipeline.to(Kafka.topic({ topic, key: (n) => `käse-${n % 40}` })),
    Pipeline.provide(Kafka.layer({ brokers: kafka.brokers })),
    Pipeline.provide(memoryCheckpoints()),
  );
  await assert.rejects(Pipeline.runPromise(job, { name: topic }), /crash/i);
  await Pipeline.runPromise(job, { name: topic });

  const records = await java(kafka.brokers, topic, "read");
  const values = records.map((fields) => Number(Buffer.from(fields[4], "hex")));
  assert.deepEqual(values.sort((a, b) => a - b), range(3000));
  assert.deepEqual(records.map((fields) => fields[0]), records.map((fields) => fields[6]));
});
