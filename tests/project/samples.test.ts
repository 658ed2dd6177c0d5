// The code in the manual and in doc comments. A TypeScript sample need not import the package paths or Effect's main
// modules, and a comment `<!-- given: CODE -->` right before it declares what else it builds on.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { flattenDiagnosticMessage } from "typescript/async";
import { parseCall } from "../../cli/arguments.ts";
import { connectorFor, schemeOf } from "../../cli/urls.ts";
import { folderTest } from "../connectors/sqlite/fixtures.ts";
import { runCli } from "../services/mod.ts";
import { filesIn, inProject, packagePaths, read, root, sourceFiles, withProgram } from "./program.ts";

interface Sample {
  readonly where: string;
  readonly language: string;
  readonly code: string;
}

const pages = ["README.md", "examples/README.md", ...filesIn("docs", ".md")];

function samplesIn(file: string): Sample[] {
  const text = file.endsWith(".ts") ? read(file).replace(/^ *\* ?/gm, "") : read(file);
  return Array.from(text.matchAll(/(?:<!-- given:((?:(?!-->)[^])*)-->\s*)?^ *```(\w*)\n([^]*?)^ *```/gm), (match) => ({
    where: `${file}:${text.slice(0, match.index).split("\n").length}`,
    language: match[2],
    code: `${match[1] ?? ""}\n${match[3]}`,
  }));
}

const samples = [...pages, ...sourceFiles].flatMap(samplesIn);
const written = (language: string): Sample[] => samples.filter((sample) => sample.language === language);

const IN_SCOPE: Array<[name: string, statement: string]> = [
  ...["Pipeline", "Source", "Sink"].map((name) => [name, `import { ${name} } from "tailrace";`]),
  ...["Schema", "Effect", "Layer", "Stream"].map((name) => [name, `import * as ${name} from "effect/${name}";`]),
  ...packagePaths.slice(1).map(([path]) => {
    const name = path.replace(/^.*\/(.)/, (_, first) => first.toUpperCase());
    return [name, `import * as ${name} from "${path}";`];
  }),
] as Array<[string, string]>;

function asModule({ code }: Sample): string {
  const lacking = IN_SCOPE.filter(([name]) => !new RegExp(`^import [^;]*\\b${name}\\b`, "m").test(code));
  return `${lacking.map(([, statement]) => statement).join("")}${code}`;
}

test("every sample is of a kind that is checked below, or is no code", () => {
  const known = ["ts", "sh", "xml", "json", "text", "mermaid"];
  assert.deepEqual(samples.filter(({ language }) => !known.includes(language)).map(({ where }) => where), []);
  for (const { code } of written("json")) JSON.parse(code);
});

test("the TypeScript samples type-check", async () => {
  const planted = { where: "planted", language: "ts", code: "Pipeline.from([1]).pipe(Pipeline.map((n) => n.length));" };
  // Inside the project, so that they find its packages.
  const folder = mkdtempSync(join(root, ".samples-"));
  try {
    const places = new Map([planted, ...written("ts")].map((sample, index) => {
      const file = join(folder, `${index}.ts`);
      writeFileSync(file, asModule(sample));
      return [file, sample.where];
    }));
    const files = [...places.keys()];
    const found = await withProgram(files.map(inProject), async (program) => [
      ...await program.getSyntacticDiagnostics(files),
      ...await program.getSemanticDiagnostics(files),
    ]);
    const errors = found.map((error) => `${places.get(error.fileName!)}: ${flattenDiagnosticMessage(error, " ")}`);
    assert.deepEqual(errors, ["planted: Property 'length' does not exist on type 'number'."]);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

/** The arguments of each call of the command line in a shell sample, as the shell splits them. */
function callsIn({ code }: Sample): string[][] {
  const calls = code.replaceAll("\\\n", "").matchAll(
    /^(?:(?:npx )?deno task |(?:deno run .*)?node_modules\/\.bin\/)?tailrace (.*)/gm,
  );
  return Array.from(calls, ([, rest]) => {
    const words = spawnSync("sh", ["-fc", `printf '%s\\n' ${rest.replace(/ [>|] [^'"]*$/, "")}`], { encoding: "utf8" });
    return words.stdout.trimEnd().split("\n");
  });
}

test("the shell samples' commands, flags, URLs and tasks are accepted", async () => {
  const { tasks } = JSON.parse(read("deno.json"));
  let checked = 0;
  for (const sample of written("sh")) {
    assert.equal(spawnSync("sh", ["-nc", sample.code]).status, 0, sample.where);
    for (const [, task] of sample.code.matchAll(/deno task (\w+)/g)) assert.ok(task in tasks, sample.where);
    for (const args of callsIn(sample)) {
      const call = parseCall(args);
      if (!("command" in call)) continue;
      const roles = { SOURCE: "source", SINK: "sink" } as const;
      const urls = call.command.operands.map((name, at) => [call.operands[at], roles[name as "SINK"]] as const);
      for (const [url, role] of [...urls, [call.flags.checkpoints, "checkpoints"] as const]) {
        if (!url || !role || !schemeOf(url)) continue;
        (await connectorFor(url, role))(url, { follow: call.flags.follow === true, raw: false });
        checked++;
      }
    }
  }
  assert.ok(checked > 20);
});

folderTest("the XML samples make a plan", async (cwd) => {
  assert.ok(written("xml").length > 0);
  for (const { where, code } of written("xml")) {
    writeFileSync(
      join(cwd, "sample.xml"),
      code.includes("<container") ? code.trim() : `<container>${code}</container>`,
    );
    const { code: exit, stderr } = await runCli(["graph", "sample.xml", "-Dinput=orders.csv"], { cwd });
    assert.equal(exit, 0, `${where}: ${stderr}`);
  }
});

test("the manual's links lead to its pages and headings", () => {
  const anchorsOf = (page: string): string[] =>
    Array.from(
      read(page).matchAll(/^#+ (.*)/gm),
      ([, title]) => title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"),
    );
  const links = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\(([^):#]*)(?:#([^)]*))?\)/g), ([, path, anchor]) => ({
      page,
      target: path === "" ? page : join(dirname(page), path),
      anchor,
    }))
  );
  const broken = links.filter(({ target, anchor }) =>
    !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor))
  );
  assert.deepEqual(broken, []);
  const listed = links.filter(({ page }) => page === "README.md").map(({ target }) => target);
  assert.deepEqual(pages.slice(1).filter((page) => !listed.includes(page)), []);
});
