import { parseArgs } from "node:util";
import { argumentWithoutSecrets as shown, isUrlWithSecret } from "../core/secrets.ts";
import { didYouMean, nearNames } from "../core/suggest.ts";
import { splitSubmitArguments } from "../runners/spark/submit_arguments.ts";
import { type Command, COMMANDS, type Invocation } from "./commands.ts";
import { type Flag, FLAGS, type Flags, SPARK_FLAGS } from "./flags.ts";
import { commandHelp, groupHelp, overallHelp, usage, versionLine } from "./help.ts";
import { WrongCall } from "./report.ts";

const HELP = ["--help", "-h", "help"];
/** The flags' values and the operands that are used as they are, in a path, a message or a checkpoint. */
const NOT_FOR_URLS = ["FILE", "NAME", "ID", "HOST", "[HOST:]PORT", "CHAR", "A,B"];

/** What the arguments ask for. */
export type Call = { readonly help: string } | (Invocation & { readonly command: Command });

/** Checks the arguments against the command table. */
export function parseCall(args: ReadonlyArray<string>): Call {
  const [first, second] = args;
  if (first === undefined) throw new WrongCall(`No command is given\n\n${overallHelp()}`);
  if (first === "--version" || first === "-V") return { help: versionLine() };
  if (HELP.includes(first)) {
    return second === undefined || second.startsWith("-")
      ? { help: overallHelp() }
      : parseCall([...args.slice(1), "-h"]);
  }
  const group = COMMANDS.filter(({ name }) => name.startsWith(`${first} `));
  if (group.length > 0 && HELP.includes(second)) return { help: groupHelp(first, group) };
  const command = group.length > 0 ? subcommandNamed(first, second, group) : commandNamed(first);
  const rest = args.slice(group.length > 0 ? 2 : 1);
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
  for (const { name: typed, rawName, value, inlineValue, index } of given) {
    const name = command.flags.find((valid) => valid === typed);
    if (name === undefined) {
      // With one dash, a long name arrives as a row of letters.
      const word = /^-[a-z-]+(?==|$)/i.exec(own[index])?.[0] ?? rawName;
      const hint = didYouMean(word, [...command.flags.map((valid) => `--${valid}`), "--help"]);
      throw new WrongCall(`${command.name} has no option ${word.replace(/[^\w-].*/s, "…")}`, hint);
    }
    const flag = FLAGS[name];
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
    throw new WrongCall(`Unexpected argument "${shown(operands[wanted.length])}"`, usage(command));
  }
  if (command.choices?.includes(operands[0]) === false) {
    throw new WrongCall(`${wanted[0]} cannot be "${shown(operands[0])}"`, didYouMean(operands[0], command.choices));
  }
  wanted.forEach((kind, index) => refuseMisplacedUrl(command.name, kind, operands[index]));
  return { command, operands, flags: flags as Flags, submit };
}

function commandNamed(name: string): Command {
  const command = COMMANDS.find((candidate) => candidate.name === name);
  if (command) return command;
  if (name.startsWith("-")) {
    const [near] = nearNames(name, ["--help", "--version"], 1);
    throw new WrongCall(
      `Expected a command, not ${shown(name).split("=")[0]}`,
      near ? `Did you mean ${near}?` : "Options follow the command; see tailrace --help",
    );
  }
  const firstWords = new Set(COMMANDS.map((valid) => valid.name.split(" ")[0]));
  throw new WrongCall(`Unknown command "${shown(name)}"`, didYouMean(name, [...firstWords]));
}

function subcommandNamed(first: string, second: string | undefined, group: ReadonlyArray<Command>): Command {
  const valid = group.map(({ name }) => name.split(" ")[1]);
  if (second === undefined || second.startsWith("-")) {
    throw new WrongCall(`${first} needs a subcommand before its options`, `Use one of: ${valid.join(", ")}`);
  }
  if (valid.includes(second)) return group[valid.indexOf(second)];
  throw new WrongCall(`${first} has no subcommand "${shown(second)}"`, didYouMean(second, valid));
}

function refuseMisplacedUrl(taker: string, kind: string, text: string): void {
  if (!NOT_FOR_URLS.includes(kind) || !isUrlWithSecret(text)) return;
  throw new WrongCall(`${taker} takes ${kind}, but was given a URL`, "Check the order of the arguments");
}

function valueOf(name: string, flag: Flag, text: string | undefined): string | number | true {
  if (flag.value === undefined) {
    if (text !== undefined) throw new WrongCall(`${name} takes no value`, `Write only ${name}`);
    return true;
  }
  if (!text) throw new WrongCall(`${name} needs a value`, `Write ${name} ${flag.choices?.join("|") ?? flag.value}`);
  if (flag.choices?.includes(text) === false) {
    throw new WrongCall(`${name} cannot be "${shown(text)}"`, didYouMean(text, flag.choices));
  }
  refuseMisplacedUrl(name, flag.value, text);
  if (!flag.count) return text;
  if (!/^\d{1,15}$/.test(text)) {
    throw new WrongCall(`${name} cannot be "${shown(text)}"`, "Give a whole number, 0 or more");
  }
  return Number(text);
}
