import { parseArgs } from "node:util";
import { didYouMean } from "../core/suggest.ts";
import { splitSubmitArguments } from "../runners/spark/submit_arguments.ts";
import { commandHelp, overallHelp, usage } from "./help.ts";
import { WrongCall } from "./report.ts";
import { type Command, COMMANDS, type Flag, type FlagName, FLAGS, type Flags, type Invocation } from "./table.ts";

const SPARK_FLAGS = ["epoch-ms", "runtime", "allow-exposed-connect"];

/** What the arguments ask for. */
export type Call = { readonly help: string } | (Invocation & { readonly command: Command });

/** Checks the arguments against the command table. */
export function parseCall([first, ...rest]: ReadonlyArray<string>): Call {
  if (first === undefined) throw new WrongCall(`No command is given\n\n${overallHelp()}`);
  if (["--help", "-h", "help"].includes(first)) {
    return { help: rest.length > 0 && !rest[0].startsWith("-") ? commandHelp(commandNamed(rest[0])) : overallHelp() };
  }
  const command = commandNamed(first);
  const { own, submit } = command.flags.includes("master")
    ? splitSubmitArguments(rest)
    : { own: [...rest], submit: [] };
  // Not strict, because the messages of strict mode differ between runtimes and suggest nothing.
  const { tokens, positionals: operands } = parseArgs({
    args: own,
    options: Object.fromEntries(
      command.flags.map((name) => {
        const { value, short } = FLAGS[name];
        return [name, { type: value ? "string" : "boolean", ...(short && { short }) }];
      }),
    ),
    strict: false,
    allowPositionals: true,
    tokens: true,
  });
  const given = tokens.filter((token) => token.kind === "option");
  if (given.some(({ rawName }) => rawName === "--help" || rawName === "-h")) return { help: commandHelp(command) };

  const flags: Record<string, unknown> = {};
  for (const { name, rawName, value, inlineValue } of given) {
    if (!command.flags.includes(name as FlagName)) {
      const hint = didYouMean(rawName, command.flags.map((valid) => `--${valid}`));
      throw new WrongCall(`${command.name} has no option ${rawName}`, hint);
    }
    const flag = FLAGS[name as FlagName];
    if (name in flags && !flag.repeats) throw new WrongCall(`${rawName} is given twice`, "Give it once");
    const tookNextFlag = !inlineValue && value?.startsWith("--");
    const parsed = valueOf(rawName, flag, tookNextFlag ? undefined : value);
    flags[name] = flag.repeats ? [flags[name] ?? [], parsed].flat() : parsed;
  }
  const forSpark = submit[0]?.split("=")[0] ??
    SPARK_FLAGS.filter((name) => name in flags).map((name) => `--${name}`)[0];
  if (forSpark !== undefined && flags.master === undefined) {
    throw new WrongCall(`${forSpark} is for a run on Spark`, "Add --master URL, or leave it out");
  }
  const wanted = command.operands;
  if (operands.length < wanted.length) {
    throw new WrongCall(`${command.name} needs a ${wanted[operands.length]}`, usage(command));
  }
  if (operands.length > wanted.length) {
    throw new WrongCall(`Unexpected argument "${operands[wanted.length]}"`, usage(command));
  }
  return { command, operands, flags: flags as Flags, submit };
}

function commandNamed(name: string): Command {
  const command = COMMANDS.find((candidate) => candidate.name === name);
  if (command) return command;
  if (name.startsWith("-")) {
    throw new WrongCall(
      `Expected a command, not ${name.split("=")[0]}`,
      "Options follow the command; see tailrace --help",
    );
  }
  throw new WrongCall(`Unknown command "${name}"`, didYouMean(name, COMMANDS.map((valid) => valid.name)));
}

function valueOf(name: string, flag: Flag, text: string | undefined): string | number | true {
  if (flag.value === undefined) {
    if (text !== undefined) throw new WrongCall(`${name} takes no value`, `Write only ${name}`);
    return true;
  }
  if (!text) throw new WrongCall(`${name} needs a value`, `Write ${name} ${flag.choices?.join("|") ?? flag.value}`);
  if (flag.choices?.includes(text) === false) {
    throw new WrongCall(`${name} cannot be "${text}"`, didYouMean(text, flag.choices));
  }
  if (!flag.count) return text;
  if (!/^\d{1,15}$/.test(text)) throw new WrongCall(`${name} cannot be "${text}"`, "Give a whole number, 0 or more");
  return Number(text);
}
