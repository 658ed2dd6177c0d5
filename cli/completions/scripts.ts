// Completion scripts, made from the command table. Its names and choices are plain words, so only help needs quoting.
import { type Command, COMMANDS } from "../commands.ts";
import { type Flag, FLAGS } from "../flags.ts";

interface Word {
  readonly word: string;
  readonly help: string;
}

const HELP: Word = { word: "--help", help: "Show the help" };

/** The words that can follow each beginning of a command, such as "" or "checkpoints". */
function nextWords(): Map<string, Word[]> {
  const next = new Map<string, Word[]>([["", [HELP, { word: "--version", help: "Print the version" }]]]);
  const add = (after: string, word: string, help: string): void => {
    const known = next.get(after) ?? [];
    if (!known.some((one) => one.word === word)) next.set(after, [...known, { word, help }]);
  };
  for (const { name, summary } of COMMANDS) {
    const [first, second] = name.split(" ");
    add("", first, second === undefined ? summary : `Work with ${first}`);
    if (second !== undefined) add(first, second, summary);
  }
  return next;
}

function flagsOf(command: Command): Array<Flag & Word> {
  return [...command.flags.map((name) => ({ ...FLAGS[name], word: `--${name}` })), HELP];
}

const words = (list: ReadonlyArray<Word>): string => list.map(({ word }) => word).join(" ");

export function bash(): string {
  const beginnings = [...nextWords()].map(([after, next]) => `    "${after}") words="${words(next)}" ;;`);
  const commands = COMMANDS.map((command) => {
    const flags = flagsOf(command);
    const values = flags.filter(({ value }) => value !== undefined)
      .map(({ word, choices = [] }) => `        ${word}) words="${choices.join(" ")}" ;;`);
    return `    "${command.name}" | "${command.name} "*)
      case $previous in
${
      [
        ...values,
        `        *) [[ $current == -* ]] && words="${words(flags)}" || words="${command.choices?.join(" ") ?? ""}" ;;`,
      ].join("\n")
    }
      esac ;;`;
  });
  return `_tailrace() {
  local IFS=$' \\t\\n' current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} words=
  # Bash splits --flag=value into three words.
  if [[ $current == = ]]; then current=; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD-2]}; fi
  case "\${COMP_WORDS[*]:1:COMP_CWORD-1}" in
${[...beginnings, ...commands].join("\n")}
  esac
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _tailrace tailrace`;
}

export function zsh(): string {
  const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
  const beginnings = [...nextWords()].map(([after, next]) =>
    `    "${after}") next=(${next.map(({ word, help }) => quoted(`${word}:${help}`)).join(" ")})
      _describe command next ;;`
  );
  const commands = COMMANDS.map((command) => {
    const specs = flagsOf(command).map(({ word, help, value, choices, repeats }) => {
      const action = value === undefined ? "" : `:value:${choices ? `(${choices.join(" ")})` : "_files"}`;
      return `${repeats ? "*" : ""}${word}${action && "="}[${help.replace(/[[\]\\]/g, "\\$&")}]${action}`;
    });
    const operands = command.choices ? `:operand:(${command.choices.join(" ")})` : "*:operand:_files";
    const depth = command.name.split(" ").length;
    return `    "${command.name}" | "${command.name} "*)
      shift ${depth} words; (( CURRENT -= ${depth} ))
      _arguments ${[...specs, operands].map(quoted).join(" \\\n        ")} ;;`;
  });
  return `#compdef tailrace
_tailrace() {
  local -a next
  case "\${(j: :)words[2,CURRENT-1]}" in
${[...beginnings, ...commands].join("\n")}
  esac
}
if [[ $funcstack[1] == _tailrace ]]; then _tailrace "$@"; else compdef _tailrace tailrace; fi`;
}

export function fish(): string {
  const quoted = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;
  const when = (pattern: string): string => `complete -c tailrace -n ${quoted(`__tailrace_after "${pattern}"`)}`;
  const offer = ({ word, help }: Word): string =>
    `${word.startsWith("--") ? `-l ${word.slice(2)}` : `-f -a ${word}`} -d ${quoted(help)}`;
  const beginnings = [...nextWords()].flatMap(([after, next]) =>
    next.map((word) => `${when(after && `${after} `)} ${offer(word)}`)
  );
  const commands = COMMANDS.flatMap((command) => {
    const start = when(`${command.name} *`);
    const flags = flagsOf(command).map((flag) =>
      `${start} ${offer(flag)}${flag.choices ? ` -x -a '${flag.choices.join(" ")}'` : flag.value ? " -r" : ""}`
    );
    return command.choices ? [...flags, `${start} -f -a '${command.choices.join(" ")}'`] : flags;
  });
  return `function __tailrace_after
  set -l typed (commandline -opc) ''
  string match -q -- "$argv[1]" "$typed[2..-1]"
end
${[...beginnings, ...commands].join("\n")}`;
}
