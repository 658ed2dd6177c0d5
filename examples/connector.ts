// A source and a sink of your own: reads the letters in inbox/*/, and files a copy of each in archive/.
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Pipeline, Sink, Source } from "tailrace";

interface Letter {
  readonly sender: string;
  readonly name: string;
  readonly text: string;
}

// Each sender's folder is a split. The position is the last name read, so a run with --checkpoints resumes after it.
const inbox = Source.make<Letter, string>({
  name: "inbox",
  splits: () => readdir("inbox"),
  async *read({ split: sender }, last = "") {
    const names = await readdir(join("inbox", sender));
    for (const name of names.filter((name) => name > last).sort()) {
      yield { values: [{ sender, name, text: await readFile(join("inbox", sender, name), "utf8") }], position: name };
    }
  },
});

// After a crash a letter can come again. It then replaces its own copy.
const archive = Sink.make<Letter>({
  name: "archive",
  async write(letters) {
    await mkdir("archive", { recursive: true });
    for (const { sender, name, text } of letters) await writeFile(join("archive", `${sender}-${name}`), text);
  },
});

export default Pipeline.from(inbox).pipe(Pipeline.to(archive));
