import * as Layer from "effect/Layer";
import { type TailraceError, usageError } from "../core/errors.ts";
import { loadProtobuf } from "../serializers/protobuf/layer.ts";
import type { Flags } from "./flags.ts";
import { importScript } from "./script.ts";

type Serializers = Layer.Layer<never, TailraceError>;

/** The layers that `--proto` and `--serializers` ask for. A fault in their files is a usage error. */
export async function serializerLayers({ proto, serializers }: Flags): Promise<Serializers[]> {
  const layers: Serializers[] = [];
  if (proto !== undefined) layers.push(await loadProtobuf(proto));
  if (serializers !== undefined) layers.push(await scriptLayer(serializers));
  return layers;
}

async function scriptLayer(file: string): Promise<Serializers> {
  const { default: exported } = await importScript(file);
  if (Layer.isLayer(exported)) return exported as unknown as Serializers;
  throw usageError(
    exported === undefined ? `${file} has no default export` : `The default export of ${file} is not a layer`,
    "End it with: export default Serializers.layer({ id: 9001, decode: (bytes, manifest) => value })",
  );
}
