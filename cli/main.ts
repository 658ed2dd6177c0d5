// The `tailrace` command. Nothing that this file imports statically may load Effect, so that help is quick.
import process from "node:process";
import { parseCall } from "./arguments.ts";
import { enterTypedFolder } from "./folder.ts";
import { reportFailure } from "./report.ts";
import { setMessageStyle } from "./stderr.ts";

async function main(args: ReadonlyArray<string>): Promise<number> {
  const call = parseCall(args);
  if ("help" in call) {
    console.log(call.help);
    return 0;
  }
  setMessageStyle(call.flags);
  enterTypedFolder();
  const { default: perform } = await call.command.load();
  return await perform(call);
}

// A log line that nobody reads any more must not end the run.
process.stderr.on("error", () => {});
process.exitCode = await main(process.argv.slice(2)).catch(reportFailure);
