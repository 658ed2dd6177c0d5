import process from "node:process";

/** Writes a command's answer. A reader that leaves early, as `head` does, is no failure. */
export function printLines(lines: ReadonlyArray<string>): Promise<void> {
  return new Promise<void>((resolve, reject) => {
    const text = lines.map((line) => `${line}\n`).join("");
    process.stdout.on("error", reject).write(text, (error) => error ? reject(error) : resolve());
  }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE" || error.code === "ECONNRESET") return;
    throw new Error(`Cannot write to standard output: ${error.message}`, { cause: error });
  });
}
