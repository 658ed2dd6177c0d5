// Usage: decode_payload.ts SERIALIZER_ID BASE64 COUNT. Prints how often it decoded the payload, and the value.
import { Buffer } from "node:buffer";
import process from "node:process";
import * as Effect from "effect/Effect";
import { stringifyJson } from "../serializers/json/stringify.ts";
import { registry } from "../serializers/registry.ts";

const [id, base64, count] = process.argv.slice(2);
const serializers = Effect.runSync(registry);
const serializerId = Number(id);
const bytes = Buffer.from(base64, "base64");
let value: unknown;
let decoded = 0;
for (const total = Number(count); decoded < total; decoded++) value = serializers.decode(serializerId, "", bytes);
console.log(stringifyJson({ decoded, value }));
