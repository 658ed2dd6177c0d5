/**
 * Payload formats: `import * as Serializers from "tailrace/serializers"`.
 *
 * @module
 */
export type { Serializer } from "../core/serializer.ts";
export { layer, type Upcaster } from "./layer.ts";
export { JvmBigDecimal, JvmLong } from "./schemas.ts";
export { cbor, json, msgpack, type Selector } from "./formats.ts";
export { protobuf, type ProtobufOptions } from "./protobuf/layer.ts";
export { upcasters } from "./upcast.ts";
