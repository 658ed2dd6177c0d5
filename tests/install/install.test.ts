import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { OPTIONAL_PACKAGES } from "../../core/missing_package.ts";
import { write } from "../connectors/cassandra/sink_support.ts";
import { cassandraTest, scratchFolder } from "../services/mod.ts";
import { CHECKOUT, commitWorkingTree, pathWithNode, type Project, project } from "./projects.ts";

const LEAST_NODE = "22.18.0";
const BIN = "node_modules/.bin/tailrace";
const COMMANDS = { node: BIN, deno: `deno run -A ${BIN}`, bun: "bun run --bun tailrace" };
/** For a script, threads, a file sink and Cassandra, as in docs/install.md. */
const LEAST_PERMISSIONS =
  "--allow-env=TAILRACE_*,OTEL_* --ignore-env --allow-read=. --allow-write=. --allow-sys=uid --allow-net=127.0.0.1";

const inCheckout = (file: string) => readFileSync(join(CHECKOUT, file), "utf8");
const manifest = JSON.parse(inCheckout("package.json"));

test("the manifest agrees with the import map, the checkout's packages and the messages", () => {
  const { exports, peerDependencies, peerDependenciesMeta, devDependencies, engines } = manifest;
  const { effect, ...paths } = JSON.parse(inCheckout("deno.json")).imports;
  const sources = Object.keys(exports).map((path) => [`tailrace${path.slice(1)}`, exports[path].bun]);
  assert.deepEqual(Object.fromEntries(sources), paths);

  const optional = Object.assign({}, ...Object.values(OPTIONAL_PACKAGES));
  assert.deepEqual(peerDependencies, { ...optional, effect: effect.replace("npm:effect@", "") });
  assert.deepEqual(Object.keys(peerDependenciesMeta).sort(), Object.keys(optional).sort());
  assert.deepEqual({ ...devDependencies, ...peerDependencies }, devDependencies);
  assert.equal(engines.node, `>=${LEAST_NODE}`);
  assert.doesNotMatch(inCheckout("deno.lock"), /https?:/);
});

// It drives all three runtimes, so once is enough.
if (process.versions.deno) {
  cassandraTest("the package installs from git and from a tarball, and runs on Node, Deno and Bun", async (server) => {
    const deposits = Array.from({ length: 12 }, (_, n) => ({
      persistenceId: `account-${n % 3}`,
      sequenceNr: Math.floor(n / 3) + 1,
      manifest: "bank.Deposited",
      event: { account: "abc"[n % 3], amount: n },
    }));
    await write(server, deposits);
    const script = inCheckout("examples/balances.ts").replace('"akka"', JSON.stringify(server.keyspace));
    const variables = { PATH: await pathWithNode(LEAST_NODE), TAILRACE_CASSANDRA_PORT: String(server.port) };
    const scratch = scratchFolder("install");
    const emptyProject = (name: string): Project => {
      const made = project(join(scratch.path, name), variables);
      made.write("package.json", '{ "type": "module" }');
      made.write("balances.ts", script);
      return made;
    };

    try {
      const repository = project(join(scratch.path, "repository"), variables);
      await commitWorkingTree(repository);
      const driver = `cassandra-driver@${manifest.peerDependencies["cassandra-driver"]}`;
      const gitUrl = `git+file://${repository.path}`;

      const fromGit = emptyProject("git");
      await fromGit.run("npm install", gitUrl, driver);
      await assertBalances(fromGit, COMMANDS.node);
      await assertBalances(fromGit, `deno run ${LEAST_PERMISSIONS}:${server.port} ${BIN}`);

      // Bun does not build what it takes from git.
      const unbuilt = emptyProject("unbuilt");
      await unbuilt.run("bun add", gitUrl, driver);
      await assertBalances(unbuilt, COMMANDS.bun);

      // npm has installed a tarball above, the one that it packs from git, and Bun is several times quicker.
      symlinkSync(join(CHECKOUT, "node_modules"), join(repository.path, "node_modules"));
      await repository.run("npm pack");
      const fromTarball = emptyProject("tarball");
      await fromTarball.run("bun add", join(repository.path, `tailrace-${manifest.version}.tgz`));
      assertContents(fromTarball);
      await installMissingDriver(fromTarball);
      for (const command of Object.values(COMMANDS)) await assertBalances(fromTarball, command);
      await assertTypes(fromTarball, script);
      await assertOldNodeIsRefused(fromTarball);

      await assertBuildIsIgnored(repository);
    } finally {
      scratch.remove();
    }
  });
}

async function assertBalances(user: Project, command: string): Promise<void> {
  await user.run(`${command} run balances.ts --copies 2`);
  const output = join(user.path, "balances.ndjson");
  assert.deepEqual(
    readFileSync(output, "utf8").trim().split("\n").sort(),
    ['{"key":"a","value":18}', '{"key":"b","value":22}', '{"key":"c","value":26}'],
    command,
  );
  rmSync(output);
}

/** Does what the error says. Node runs it, but Bun has installed the project. */
async function installMissingDriver(user: Project): Promise<void> {
  const { code, stderr } = await user.attempt(`${COMMANDS.node} run balances.ts`);
  const advice = /Cassandra needs the package cassandra-driver, .*\n +Run: (.*)/.exec(stderr)?.[1];
  assert.ok(code === 1 && advice?.startsWith("bun add"), stderr);
  await user.run(advice!);
}

function assertContents(user: Project): void {
  const installed = join(user.path, "node_modules/tailrace");
  const targets = Object.values(manifest.exports).flatMap((conditions) => Object.values(conditions!));
  assert.deepEqual(targets.filter((file) => !existsSync(join(installed, file))), []);
  // A node_modules of its own would hold a second Effect.
  assert.deepEqual(readdirSync(installed).filter((name) => ["tests", "bench", "node_modules"].includes(name)), []);
  const optional = Object.keys(manifest.peerDependenciesMeta);
  assert.deepEqual(optional.filter((name) => existsSync(join(user.path, "node_modules", name))), []);
}

async function assertTypes(user: Project, script: string): Promise<void> {
  user.write("wrong.ts", script.replace("e.event.amount", "e.event.amout"));
  const tsc = join(CHECKOUT, "node_modules/typescript/bin/tsc");
  for (const check of [["node", tsc, "--noEmit", "--skipLibCheck", "--module", "nodenext"], ["deno", "check"]]) {
    const { stdout, stderr } = await user.attempt(check[0], ...check.slice(1), "balances.ts", "wrong.ts");
    const output = stdout + stderr;
    assert.deepEqual(output.match(/\bTS\d+|\w+\.ts(?=[:(]\d)/g)?.sort(), ["TS2551", "wrong.ts"], output);
  }
}

async function assertOldNodeIsRefused(user: Project): Promise<void> {
  user.write("older.js", 'Object.defineProperty(process.versions, "node", { value: "22.9.0" });');
  const { code, stderr } = await user.attempt(`node --import ./older.js ${COMMANDS.node}`);
  assert.equal(code, 1);
  assert.ok(stderr.startsWith(`error: Tailrace needs Node ${LEAST_NODE} or later, and this is 22.9.0\n`), stderr);
}

async function assertBuildIsIgnored(checkout: Project): Promise<void> {
  checkout.write("dist/mod.js", 'throw new Error("stale");');
  checkout.write("one.ts", 'import { Pipeline } from "tailrace"; export default Pipeline.from([1]);');
  for (const runtime of ["bun", "deno run -A --node-modules-dir=manual"]) {
    assert.equal(await checkout.run(`${runtime} cli/main.ts run one.ts`), "1\n");
  }
}
