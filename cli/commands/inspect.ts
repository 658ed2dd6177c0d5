import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { type TailraceError, usageError } from "../../core/errors.ts";
import { from } from "../../dsl/mod.ts";
import type { Invocation } from "../commands.ts";
import { readSource } from "../events.ts";
import { FILE_FLAGS, type Flags } from "../flags.ts";
import { reportText } from "../inspect/for_people.ts";
import { reportJson, schemasModule } from "../inspect/for_programs.ts";
import { type Inspection, inspection, type Subject } from "../inspect/inspection.ts";
import { plainLogs } from "../logs.ts";
import { refuseFlags } from "../misplaced.ts";
import { harmless } from "../printable.ts";
import { say } from "../report.ts";
import { printLines } from "../stdout.ts";
import { connectorFor, schemeOf } from "../urls.ts";

type Provided = Layer.Layer<never, TailraceError>;

/** `tailrace inspect SOURCE`. */
export default async function inspect({ operands: [url], flags }: Invocation): Promise<number> {
  if (flags.json && flags.schemas) throw usageError("--json and --schemas cannot be combined", "Give one of them");
  const { layer = Layer.empty, ...subject } = await subjectOf(url, flags);
  // Loaded only on demand, because the protobuf library slows the start.
  const serializers = (flags.proto ?? flags.serializers) === undefined
    ? []
    : await (await import("../serializers.ts")).serializerLayers(flags);
  const inspecting = inspection(flags.schemas ? { ...subject, survey: undefined } : subject).pipe(
    Effect.provide(layer),
    Effect.provide(Layer.mergeAll(Layer.empty, ...serializers)),
    Effect.provide(plainLogs),
  );
  const found = await Effect.runPromise(inspecting as Effect.Effect<Inspection, TailraceError>);
  await printLines([(flags.schemas ? schemasModule : flags.json ? reportJson : reportText)(found)]);
  if (found.stoppedBy === null) return 0;
  say(found.stoppedBy.replace(/[^\n]+/g, harmless), "error");
  return 1;
}

async function subjectOf(url: string, flags: Flags): Promise<Subject & { readonly layer?: Provided }> {
  if (schemeOf(url) === undefined) return { values: await readSource(url, flags, "anything"), isSelection: false };
  refuseFlags(flags, FILE_FLAGS, "a source that is a file");
  const locate = await connectorFor(url, "source");
  const { endpoint, layer, survey } = locate(url, { follow: false, raw: false, skipDamaged: true });
  if (endpoint.endless) throw usageError("inspect needs a source that ends", "Leave out the option that follows it");
  if (endpoint.shared) throw usageError("inspect would move the offsets of the group", "Leave out the option group");
  return { values: from(endpoint), layer, survey, isSelection: /[?&]tag=/.test(url) };
}
