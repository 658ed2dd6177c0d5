import * as Layer from "effect/Layer";
import { type TailraceError, usageError } from "../core/errors.ts";
import { importScript } from "./script.ts";
import type { Flags } from "./table.ts";

type Serializers = Layer.Layer<never, TailraceError>;

/** The layers that `--proto` and `--serializers` ask for. Merged in this order, the script's serializers win. */
export async function serializerLayers({ serializers }: Flags): Promise<Serializers[]> {
  const layers: Serializers[] = [];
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
