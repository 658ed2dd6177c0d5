// The CLI imports this before it prints help, so it must not load Effect.

/** The options of spark-submit that take a value, apart from those that say which application runs, and where. */
const valueOptions = new Set([
  "--archives",
  "--conf",
  "--deploy-mode",
  "--driver-class-path",
  "--driver-cores",
  "--driver-java-options",
  "--driver-library-path",
  "--driver-memory",
  "--exclude-packages",
  "--executor-cores",
  "--executor-memory",
  "--files",
  "--jars",
  "--keytab",
  "--num-executors",
  "--packages",
  "--principal",
  "--properties-file",
  "--proxy-user",
  "--py-files",
  "--queue",
  "--repositories",
  "--total-executor-cores",
]);
const switches = new Set(["--load-spark-defaults", "--supervise"]);

/** One option of spark-submit. */
export interface SubmitOption {
  readonly name: string;
  /** Absent for a switch, and for an option at the end of the line that lacks its value. */
  readonly value?: string;
  readonly lacksValue: boolean;
  /** As typed. */
  readonly words: ReadonlyArray<string>;
}

/** Finds spark-submit's options in a command line. Everything from `--` on is left alone. */
export function readSubmitOptions(argv: ReadonlyArray<string>): { others: string[]; options: SubmitOption[] } {
  const others: string[] = [];
  const options: SubmitOption[] = [];
  for (let index = 0; index < argv.length; index++) {
    const word = argv[index];
    if (word === "--") return { others: [...others, ...argv.slice(index)], options };
    const [name] = word.split("=", 1);
    if (switches.has(word)) options.push({ name, lacksValue: false, words: [word] });
    else if (!valueOptions.has(name)) others.push(word);
    else if (name !== word) {
      options.push({ name, value: word.slice(name.length + 1), lacksValue: false, words: [word] });
    } else {
      const words = argv.slice(index, ++index + 1);
      options.push({ name, value: words[1], lacksValue: words.length === 1, words });
    }
  }
  return { others, options };
}

/** Takes spark-submit's options out of a command line. Both parts keep their order and spelling. */
export function splitSubmitArguments(argv: ReadonlyArray<string>): { own: string[]; submit: string[] } {
  const { others, options } = readSubmitOptions(argv);
  return { own: others, submit: options.flatMap(({ words }) => words) };
}
