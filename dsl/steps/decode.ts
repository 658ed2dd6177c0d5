import * as BigDecimal from "effect/BigDecimal";
import * as Result from "effect/Result";
import type * as Schema from "effect/Schema";
import * as SchemaJITCompiler from "effect/schema/SchemaJITCompiler";
import * as SchemaIssue from "effect/SchemaIssue";
import * as SchemaParser from "effect/SchemaParser";
import { TailraceError, usageError } from "../../core/errors.ts";
import type { PayloadInfo } from "../../core/event.ts";
import { named } from "../options.ts";
import { type Pipeline, withStep } from "../pipeline.ts";
import { type Counts, DROP, type Operator, type StepContext, type StepOptions } from "../step.ts";

/** A Schema for each event type to keep. */
export type Schemas = Readonly<Record<string, Schema.ConstraintDecoder<unknown>>>;

/** The field in which each kind of envelope has its payload. */
const PAYLOAD_FIELDS = ["event", "payload", "snapshot"] as const;

/** The envelope `E` after `decode`: a union that narrows by `type`. */
export type Decoded<E, S extends Schemas> = {
  [Type in keyof S & string]: {
    readonly [Field in keyof E]: Field extends "type" ? Type
      : Field extends typeof PAYLOAD_FIELDS[number] ? S[Type]["Type"]
      : E[Field];
  };
}[keyof S & string];

const KEPT = "kept:";
const PASSED_OVER = "passed over:";
/** Types past this many are counted together, so that a journal with a manifest per event cannot fill the memory. */
const MOST_TYPES = 1000;

/**
 * Keeps the events whose `type` is listed, and checks their payloads against the Schemas. Other types are counted and
 * never deserialized. A listed type that never comes gives a warning.
 *
 * @example
 * ```ts
 * Pipeline.from(Cassandra.eventTable({ keyspace: "akka" })).pipe(
 *   Pipeline.decode({ "bank.Deposited": Schema.Struct({ amount: Schema.Number }) }),
 *   Pipeline.map((e) => e.event.amount),
 * );
 * ```
 */
export function decode<S extends Schemas>(
  schemas: S,
  options?: StepOptions,
): <E extends PayloadInfo, R>(self: Pipeline<E, R>) => Pipeline<Decoded<E, S>, R> {
  for (const [type, schema] of Object.entries(schemas)) {
    if (schema?.ast === undefined) {
      throw usageError(
        `decode has no Schema for "${type}"`,
        'Call it as decode({ "my.Type": Schema.Struct({ ... }) })',
      );
    }
  }
  return (self) =>
    withStep(self, {
      ...named("decode", options),
      shape: "one",
      payloads: "own",
      open: (context) => decoder(schemas, context),
      review: (counts) => missingTypes(Object.keys(schemas), counts),
    });
}

interface TypeEntry {
  readonly seen: { count: number };
  readonly fields?: ReadonlyArray<string>;
  readonly parse?: (payload: unknown) => Result.Result<unknown, SchemaIssue.Issue>;
}

function decoder(schemas: Schemas, { counter, decodePayload }: StepContext): Operator {
  const types = new Map<string, TypeEntry>();
  for (const [type, schema] of Object.entries(schemas)) {
    SchemaJITCompiler.enable(schema.ast);
    types.set(type, {
      seen: counter(KEPT + type),
      fields: fieldsOf(schema),
      parse: SchemaParser.decodeUnknownResult(schema),
    });
  }
  const unlisted = (type: string): TypeEntry => {
    if (typeof type !== "string") {
      throw usageError("decode was given a value that is no event", "Put decode before the steps that change values");
    }
    if (types.size >= MOST_TYPES) return { seen: counter(`${PASSED_OVER}(other types)`) };
    const entry = { seen: counter(PASSED_OVER + type) };
    types.set(type, entry);
    return entry;
  };
  return {
    apply: (input: PayloadInfo): unknown => {
      const { seen, fields, parse } = types.get(input.type) ?? unlisted(input.type);
      seen.count++;
      if (parse === undefined) return DROP;
      const output = (decodePayload ? decodePayload(input, fields) : { ...input }) as Record<string, unknown>;
      const field = "event" in output ? "event" : PAYLOAD_FIELDS.find((name) => name in output) ?? "event";
      const result = parse(output[field]);
      if (Result.isFailure(result)) throw mismatch(input.type, output[field], result.failure);
      output[field] = result.success;
      return output;
    },
  };
}

/** The fields of a plain Struct, which drops all others, so that they need not be built. */
function fieldsOf({ ast }: Schemas[string]): string[] | undefined {
  if (ast._tag !== "Objects" || ast.indexSignatures.length > 0) return undefined;
  if (ast.encoding || ast.checks || ast.annotations?.parseOptions) return undefined;
  const names = ast.propertySignatures.map(({ name }) => name);
  const isSimple = (name: PropertyKey): name is string =>
    typeof name === "string" && /^[ -~]*$/.test(name) && !(name in Object.prototype);
  return names.length > 0 && names.every(isSimple) ? names : undefined;
}

function mismatch(type: string, payload: unknown, issue: SchemaIssue.Issue): TailraceError {
  const [{ message, path = [] }] = SchemaIssue.makeFormatterStandardSchemaV1()(issue).issues;
  const keys = path.map((part) => typeof part === "object" ? part.key : part);
  const found = keys.reduce((value, key) => (value as Record<PropertyKey, unknown> | undefined)?.[key], payload);
  const field = keys.length > 0 ? ` at ${keys.map(String).join(".")}` : "";
  const kind = found === undefined ? "" : `; found ${kindOf(found)}`;
  return new TailraceError({
    kind: "data",
    problem: `An event of type ${type} does not fit its Schema${field}: ${message}${kind}`,
    hint: typeof found === "bigint" || BigDecimal.isBigDecimal(found)
      ? 'A JavaScript number would lose digits of this value: use JvmLong or JvmBigDecimal from "tailrace/serializers"'
      : payload instanceof Uint8Array
      ? 'The payload is still bytes: provide its serializer with the layer of "tailrace/serializers", or --proto'
      : 'Change the Schema to fit, or pass { onError: "skip" } to decode to count such events and go on',
    cause: issue,
  });
}

function kindOf(value: unknown): string {
  if (value === null) return "null";
  if (Array.isArray(value)) return "an array";
  if (value instanceof Uint8Array) return "bytes";
  if (BigDecimal.isBigDecimal(value)) return "a BigDecimal";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

function withPrefix(prefix: string, counts: Counts): Array<[type: string, count: number]> {
  return Object.entries(counts)
    .filter(([label, count]) => count > 0 && label.startsWith(prefix))
    .map(([label, count]) => [label.slice(prefix.length), count]);
}

/** How many events of each type a step passed over. */
export function passedOver(counts: Counts): Array<[type: string, count: number]> {
  return withPrefix(PASSED_OVER, counts);
}

function missingTypes(listed: ReadonlyArray<string>, counts: Counts): string[] {
  const missing = listed.filter((type) => !counts[KEPT + type]);
  if (missing.length === 0) return [];
  const came = [...withPrefix(KEPT, counts), ...passedOver(counts)].sort((a, b) => b[1] - a[1]);
  const shown = came.slice(0, 20).map(([type, count]) => `${type || '""'} (${count})`);
  if (came.length > shown.length) shown.push(`and ${came.length - shown.length} more`);
  const instead = came.length > 0 ? `These types came: ${shown.join(", ")}` : "No event came at all";
  return [`No event of type ${missing.join(" or ")} came. ${instead}`];
}
