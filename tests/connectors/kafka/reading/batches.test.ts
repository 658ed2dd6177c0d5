import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { gzipSync, zstdCompressSync } from "node:zlib";
import * as fc from "fast-check";
import { crc32c } from "../../../../connectors/kafka/client/crc32c.ts";
import { BatchDecoder, wholeBatches } from "../../../../connectors/kafka/reading/batches.ts";
import { decompress } from "../../../../connectors/kafka/reading/codecs.ts";
import { TailraceError } from "../../../../core/errors.ts";
import { range } from "../../../support/pipelines.ts";

const TRANSACTIONAL = 0x10;
const CONTROL = 0x30;

function unsigned(value) {
  return value < 128 ? [value] : [value % 128 + 128, ...unsigned(Math.floor(value / 128))];
}
const varint = (value) => unsigned(value < 0 ? -2 * value - 1 : 2 * value);
const sized = (text) => text === null ? varint(-1) : [...varint(Buffer.byteLength(text)), ...Buffer.from(text)];

/** By a codec's number. Snappy and lz4 are written as one literal. */
const codecs = [
  (plain) => plain,
  gzipSync,
  (plain) => Buffer.from([...unsigned(plain.length), 61 << 2, plain.length - 1, plain.length - 1 >> 8, ...plain]),
  (plain) => {
    const block = [
      0xf0,
      ...Array(Math.floor((plain.length - 15) / 255)).fill(255),
      (plain.length - 15) % 255,
      ...plain,
    ];
    return lz4Frame(block);
  },
  zstdCompressSync,
];

function lz4Frame(block) {
  const head = Buffer.from("04224d18604082" + "00000000", "hex");
  head.writeInt32LE(block.length, 7);
  return Buffer.concat([head, Buffer.from(block), Buffer.alloc(4)]);
}

function batch(base, records, { attributes = 0, producer = -1, last = records.length - 1 } = {}) {
  const plain = records.flatMap(({ key = null, value = null, time = 0, headers = [] }, delta) => {
    const fields = [varint(time), varint(delta), sized(key), sized(value), varint(headers.length)];
    const body = [0, ...fields.flat(), ...headers.flat().flatMap(sized)];
    return [...varint(body.length), ...body];
  });
  const bytes = Buffer.concat([Buffer.alloc(61), codecs[attributes & 7](Buffer.from(plain))]);
  bytes.writeBigInt64BE(BigInt(base), 0);
  bytes.writeInt32BE(bytes.length - 12, 8);
  bytes[16] = 2;
  bytes.writeInt16BE(attributes, 21);
  bytes.writeInt32BE(last, 23);
  bytes.writeBigInt64BE(1_700_000_000_000n, 27);
  bytes.writeBigInt64BE(BigInt(producer), 43);
  bytes.writeInt32BE(records.length, 57);
  return sealed(bytes);
}

function sealed(bytes) {
  bytes.writeUInt32BE(crc32c(bytes, 21), 17);
  return bytes;
}

const text = (bytes) => bytes && Buffer.from(bytes).toString();
const fields = ({ offset, key, value, timestamp, headers }) => ({
  offset,
  key: text(key),
  value: text(value),
  time: timestamp - 1_700_000_000_000,
  headers: headers.map(([name, value]) => [name, text(value)]),
});

function decode(bytes, { start = 0, end = null, aborted = [] } = {}) {
  const range = { topic: "t", partition: 0, start, end };
  const decoder = new BatchDecoder(range, fields);
  decoder.feed({ bytes: bytes.subarray(0, wholeBatches(range, start, bytes).size), aborted });
  const values = [];
  while (!decoder.hungry && !decoder.finished) values.push(...decoder.take());
  return { values, offsets: values.map(({ offset }) => offset), next: decoder.offset };
}

const sample = [
  { key: "k", value: "first value", time: 0, headers: [["a", "1"], ["a", null]] },
  { key: null, value: null, time: -(2 ** 40), headers: [] },
  { key: "", value: "é".repeat(100), time: 2 ** 35 + 1, headers: [] },
];

test("CRC-32C gives the published check values, at any alignment", () => {
  assert.equal(crc32c(Buffer.from("123456789")), 0xe3069283);
  assert.equal(crc32c(Buffer.from([9, ...range(32), 9]), 1, 33), 0x46dd794e);
});

test("every field is read, with each codec and offsets past 2^32", () => {
  for (const attributes of range(5)) {
    const { values } = decode(batch(2 ** 40, sample, { attributes }));
    assert.deepEqual(values, sample.map((record, index) => ({ offset: 2 ** 40 + index, ...record })));
  }
});

test("a range can begin and end inside a batch, and empty or cut-off batches do not hold it up", () => {
  const bytes = Buffer.concat([
    batch(0, range(3000).map(() => ({}))),
    batch(3000, [], { last: 9 }),
    batch(3010, sample),
  ]);
  assert.deepEqual(decode(bytes, { start: 5, end: 2500 }).offsets, range(2500).slice(5));
  assert.deepEqual(decode(bytes.subarray(0, -1), { start: 3000 }), { values: [], offsets: [], next: 3010 });
});

test("aborted records are left out, whatever their keys and the order of the broker's list", () => {
  const data = (offset, producer) => batch(offset, [{ key: "\0\0\0\0" }], { attributes: TRANSACTIONAL, producer });
  const mark = (offset, producer, type) => batch(offset, [{ key: `\0\0\0${type}` }], { attributes: CONTROL, producer });
  const log = [data(2, 1), data(3, 2), data(4, 1), data(5, 3), mark(6, 1, "\0"), data(7, 1), mark(8, 1, "\x01")];
  const aborted = [[1, 9], [2, 1], [1, 0]].map(([producerId, firstOffset]) => ({ producerId, firstOffset }));
  const { offsets, next } = decode(Buffer.concat([...log, data(9, 1)]), { start: 2, aborted });
  assert.deepEqual([offsets, next], [[5, 7], 10]);
});

test("the records before a damaged batch are delivered, and the error names its place", () => {
  const bytes = Buffer.concat([batch(0, sample), batch(3, sample)]);
  bytes[bytes.length - 5] ^= 1;
  const decoder = new BatchDecoder({ topic: "t", partition: 4, start: 0 }, fields);
  decoder.feed({ bytes, aborted: [] });
  assert.equal(decoder.take().length, 3);
  assert.throws(() => decoder.take(), /offset 3 of t\/4 cannot be read: its checksum is wrong/);
});

test("the formats from before Kafka 0.11 are refused by name", () => {
  assert.throws(() => decode(batch(0, sample).fill(1, 16, 17)), /before Kafka 0\.11/);
});

test("no codec makes more than the limit", () => {
  const zeros = Buffer.alloc(65 * 2 ** 20);
  const matches = Buffer.alloc(3 * 1_100_000, Buffer.from([0xfe, 1, 0]));
  const bombs = [
    gzipSync(zeros, { level: 1 }),
    Buffer.concat([Buffer.from([...unsigned(zeros.length), 0, 0]), matches]),
    lz4Frame([0x1f, 0, 1, 0, ...Array(270_000).fill(255), 0, 0]),
    zstdCompressSync(zeros),
  ];
  bombs.forEach((bomb, index) => assert.throws(() => decompress(index + 1, bomb), /limit of 64 MiB/));
});

test("a changed batch is refused by its checksum, and with a fitting checksum gives a clear error or sound offsets", () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 })), { minLength: 1, maxLength: 4 });
  const isClear = (error) => error instanceof TailraceError && error.kind === "data";
  const property = fc.property(fc.nat(4), edits, (attributes, edits) => {
    const original = batch(10, sample, { attributes });
    const bytes = Buffer.from(original);
    for (const [at, bits] of edits) bytes[21 + at % (bytes.length - 21)] ^= bits;
    fc.pre(!bytes.equals(original));
    assert.throws(() => decode(bytes), /checksum is wrong/);
    let read;
    try {
      read = decode(sealed(bytes));
    } catch (error) {
      return isClear(error);
    }
    return read.offsets.every((offset, index) => offset > (read.offsets[index - 1] ?? 9) && offset < read.next);
  });
  fc.assert(property, { seed: 6, numRuns: 4000 });
});
