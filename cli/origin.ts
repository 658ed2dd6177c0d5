// The origin of a command's pipeline: each worker thread builds it again from the command's arguments.
import type { Job } from "../dsl/pipeline.ts";
import { COMMANDS, type Invocation } from "./commands.ts";
import { serializerLayers } from "./serializers.ts";
import { withLayer } from "./urls.ts";

export default async function jobOf(
  { command, ...invocation }: Invocation & { readonly command: string },
): Promise<Job<unknown>> {
  const { jobOf } = await COMMANDS.find(({ name }) => name === command)!.load();
  return (await serializerLayers(invocation.flags)).reduce(withLayer, await jobOf!(invocation) as Job<unknown>);
}
