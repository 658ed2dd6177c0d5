import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { scalaValues } from "../../tests/services/jvm_writers.ts";
import { type Job, script } from "../job.ts";

export default {
  title: "Decoding a case class from Java serialization and from JSON",
  events: 2_000_000,
  async prepare(events) {
    const { bytes, json } = (await scalaValues("2.13.15")).find(({ name }) => name === "delivery")!;
    const decoding = (id: number, payload: Buffer): string[] =>
      script("bench/decode_payload.ts", String(id), payload.toString("base64"), String(events));
    return {
      contenders: [
        { name: "Java serialization", command: decoding(1, Buffer.from(bytes)) },
        { name: "Jackson JSON", command: decoding(31, Buffer.from(json)) },
      ],
      check: (stdout) => assert.deepEqual(JSON.parse(stdout), { decoded: events, value: JSON.parse(json) }),
    };
  },
} satisfies Job;
