export { layer } from "./layer.ts";
export type { OutOfRangePolicy, ReadOptions, StartFrom } from "./reading/contract.ts";
export { type KafkaRecord, type RecordFormat, records, type RecordsOptions } from "./records.ts";
export type { Kafka } from "./service.ts";
export type { LayerOptions, SaslOptions, TlsOptions } from "./settings.ts";
