import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inspect } from "node:util";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Cassandra from "tailrace/cassandra";
import * as Kafka from "tailrace/kafka";
import * as Postgres from "tailrace/postgres";
import { parseCall } from "../../cli/arguments.ts";
import { logLocator } from "../../cli/eventuate_urls.ts";
import { connectorFor } from "../../cli/urls.ts";
import { argumentWithoutSecrets, jsonWithoutSecrets, withoutSecrets } from "../../core/secrets.ts";
import { folderTest } from "../connectors/sqlite/fixtures.ts";
import { freePorts, runCli } from "../services/mod.ts";

const locate = async (role, url) => (await connectorFor(url, role))(url, { follow: false, raw: false });
const failureOf = (work) => Promise.resolve().then(work).then(() => undefined, (error) => error);

test("a mistyped command, flag, scheme or URL option is refused with the nearest valid one", async () => {
  const call = (line) => () => parseCall(line.split(" "));
  const at = (role, url) => () => locate(role, url);
  const cases = [
    [call("chekpoints list"), "checkpoints"],
    [call("checkpoints shwo"), "show"],
    [call("help grpah"), "graph"],
    [call("--verison"), "--version"],
    [call("checkpoints set start --spilt a"), "--split"],
    [call("cat x -follow"), "--follow"],
    [call("inspect x --fromat=csv"), "--format"],
    [call("cat x --format parqet"), "parquet"],
    [call("completions zhs"), "zsh"],
    [at("source", "casandra://127.0.0.1/k"), "cassandra:"],
    [() => logLocator("eventuate+sqlit"), "eventuate+sqlite:"],
    [at("source", "cassandra://127.0.0.1/k?persistenceID=a"), "persistenceId"],
    [at("sink", "cassandra://127.0.0.1/k?bucketsize=Day"), "bucketSize"],
    [at("checkpoints", "cassandra://127.0.0.1/k?consistancy=ONE"), "consistency"],
    [at("source", "kafka://127.0.0.1/t?grup=a"), "group"],
    [at("source", "kafka://127.0.0.1/t?format=jsn"), "json"],
    [at("sink", "kafka://127.0.0.1/t?partitons=3"), "partitions"],
    [at("sink", "postgres://127.0.0.1/d?tabel=a"), "table"],
    [at("checkpoints", "postgresql://127.0.0.1/d?ssl_mode=require"), "sslmode"],
    [at("source", "sqlite:j.db?tags=a"), "tag"],
    [at("sink", "sqlite:j.db?table=a&keys=b"), "key"],
    [at("source", "eventuate://127.0.0.1/l?form=1"), "from"],
    [at("source", "eventuate+sqlite:j.db?logs=a"), "log"],
    [at("sink", "eventuate+cassandra://127.0.0.1/k/l?tableprefix=a"), "tablePrefix"],
  ];
  for (const [attempt, nearest] of cases) {
    const error = await failureOf(attempt);
    assert.deepEqual([error?.kind, error?.message.split("\n  ").at(-1)], ["usage", `Did you mean ${nearest}?`]);
  }
});

const SECRET = /QQQ|ZZZ/i;
const PASSWORDS = [...' @/?#%":&\\'].map((odd) => `QQQ${odd}ZZZ`).concat("QQQ", "12/QQQ", "12?QQQ", "12#QQQ");

test("no error holds a password, wherever its URL is put", async () => {
  const servers = ["cassandra", "kafka", "postgres", "eventuate", "eventuate+cassandra", "casandra"];
  const files = ["sqlite://", "sqlite:postgres://", "eventuate+sqlite://", "", "//", "cassandra//"];
  const lines = [
    "URL",
    "checkpoints URL",
    "completions URL",
    "graph URL",
    "cat a URL",
    ...["--name", "--limit", "--format", "--dead-letters"].map((flag) => `cat a ${flag} URL`),
    "cat a --checkpointsURL",
    "cat a --checkpoint=URL",
  ];
  const layers = [
    (url) => Cassandra.layer({ contactPoints: [url] }),
    (url) => Kafka.layer({ brokers: [url] }),
    (url) => Postgres.layer({ host: url }),
  ];
  for (const password of PASSWORDS) {
    const rest = `u:${password}@127.0.0.1:1/k/t.ndjson`;
    const url = `cassandra://${rest}`;
    const refused = [
      ...lines.map((line) => () => parseCall(line.split(" ").map((word) => word.replace("URL", () => url)))),
      ...files.map((start) => () => locate("source", start + rest)),
      ...layers.map((layer) => () => Effect.runPromise(Effect.scoped(Layer.build(layer(url))))),
    ];
    const others = servers.flatMap((scheme) =>
      ["source", "sink", "checkpoints"].map((role) => () => locate(role, `${scheme}://${rest}?oops=1`))
    );
    for (const attempt of [...refused, ...others]) {
      const error = await failureOf(attempt);
      assert.equal(error?.kind, "usage", `${attempt} with ${password}`);
      assert.doesNotMatch(inspect(error), SECRET);
    }
  }
});

folderTest("no command prints a password, even with TAILRACE_DEBUG", async (cwd) => {
  const [port] = await freePorts(1);
  const login = `u:QQQ%20ZZZ@127.0.0.1:${port}`;
  writeFileSync(
    join(cwd, "d.xml"),
    `<container><stream id="s" class="stream.io.CsvStream" url="http://${login}/x?token=QQQ"/>
    <process input="s" output="o"/><sink id="o" class="tailrace.Sink" url="\${to}"/></container>`,
  );
  const cases = [
    [["graph", "d.xml", `-Dto=postgres://${login}/d?table=t&key=k`], 0],
    [["run", "d.xml", "-Dto=-"], 1],
    [["checkpoints", "list", `--checkpoints=postgres://${login}/d?password=QQQ`], 1],
    [["cat", `cassandra://${login}/k`], 1],
  ];
  for (const [args, expected] of cases) {
    const { code, stdout, stderr } = await runCli(args, { cwd, env: { TAILRACE_DEBUG: "1" } });
    assert.equal(code, expected, stderr);
    assert.doesNotMatch(stdout + stderr, SECRET);
  }
  assert.deepEqual(readdirSync(cwd), ["d.xml"]);
});

test("a message loses its secrets and nothing else", () => {
  const typed = [
    ["kafka://ada:QQQ ZZZ@h/t", "kafka://ada:***@h/t"],
    ['kafka://ada l: QQQ"ZZZ@h/t', "kafka://ada l:***@h/t"],
    ["postgres://h/d?password=QQQ ZZZ&table=t", "postgres://h/d?password=***&table=t"],
    ["sc://h/;token=QQQ ZZZ", "sc://h/;token=***"],
  ];
  for (const [url, shown] of typed) {
    for (const arg of [url, `--checkpoints=${url}`]) assert.equal(withoutSecrets(`at ${url}`, [arg]), `at ${shown}`);
    assert.equal(argumentWithoutSecrets(url), shown);
  }
  assert.equal(withoutSecrets("host=h password=QQQ;ZZZ port=1"), "host=h password=*** port=1");
  assert.equal(withoutSecrets("http://h/x?api_key=QQQ&page=2"), "http://h/x?api_key=***&page=2");
  assert.equal(withoutSecrets("no sqlite:me@home.db", ["sqlite:me@home.db"]), "no sqlite:me@home.db");
  assert.equal(jsonWithoutSecrets("db://h;password=QQQ;database=a"), '"db://h;password=***;database=a"');
});

folderTest("the place of an error holds no password in a JSON log", async (cwd) => {
  writeFileSync(
    join(cwd, "job.ts"),
    `import { Pipeline, Source } from "tailrace";
    const splits = () => ["db://ada:QQQ@h/feed"];
    export default Pipeline.from(Source.make({ name: "feed", splits, async *read() { throw new Error("no"); } }));`,
  );
  const { code, stderr } = await runCli(["run", "job.ts", "--log-format", "json"], { cwd });
  assert.deepEqual([code, JSON.parse(stderr).split], [1, "db://ada:***@h/feed"]);
  assert.doesNotMatch(stderr, SECRET);
});
