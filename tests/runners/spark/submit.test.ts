import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { startConnectServer } from "../../../runners/spark/submit.ts";
import { splitSubmitArguments } from "../../../runners/spark/submit_arguments.ts";

const failureOf = (submitArguments: string[], { master = "local[1]", allowExposed = false } = {}) =>
  Effect.runPromise(Effect.flip(Effect.scoped(startConnectServer({ master, submitArguments, allowExposed }))));

async function assertRefused(pattern: RegExp, ...call: Parameters<typeof failureOf>): Promise<void> {
  const error = await failureOf(...call);
  assert.match(error.message, pattern);
  assert.equal(error.kind, "usage");
  assert.doesNotMatch(error.message, /hunter2/);
}

/** An installation whose spark-submit tells its version, or else records how it was called and fails noisily. */
async function withInstallation(version: string, body: (home: string, called: () => string[]) => Promise<void>) {
  const home = mkdtempSync(join(tmpdir(), "tailrace-submit-"));
  const script = `#!/bin/sh
    if [ "$1" = --version ]; then printf '/_/   version ${version}\\nUsing Scala version 2.13.8\\n' >&2; exit; fi
    printf '%s\\n' "$@" "ip=$SPARK_LOCAL_IP" > "$SPARK_HOME/called"
    echo '24/01/01 10:00:00 INFO Utils: chatter'
    echo "java.io.IOException: no luck with token $SPARK_CONNECT_AUTHENTICATE_TOKEN and $*" >&2
    printf '\\tat org.apache.spark.SomeError.frame\\n' >&2
    exit 3`;
  for (const folder of ["bin", "conf"]) mkdirSync(join(home, folder));
  writeFileSync(join(home, "bin/spark-submit"), script, { mode: 0o755 });
  const before = ["SPARK_HOME", "SPARK_CONF_DIR", "SPARK_LOCAL_IP"].map((name) => [name, process.env[name]] as const);
  for (const [name] of before) delete process.env[name];
  process.env.SPARK_HOME = home;
  try {
    await body(home, () => readFileSync(join(home, "called"), "utf8").trim().split("\n"));
  } finally {
    delete process.env.SPARK_HOME;
    for (const [name, value] of before) if (value !== undefined) process.env[name] = value;
    rmSync(home, { recursive: true });
  }
}

test("spark-submit's options leave a command line in both spellings, and the rest stays in order", () => {
  const line = "run a.ts --master yarn --conf a=b=c --queue=q --name n --driver-java-options --jars --supervise " +
    "--copies 2 -- --conf x=y";
  assert.deepEqual(splitSubmitArguments(line.split(" ")), {
    own: "run a.ts --master yarn --name n --copies 2 -- --conf x=y".split(" "),
    submit: "--conf a=b=c --queue=q --driver-java-options --jars --supervise".split(" "),
  });
});

test("a request that cannot work is refused with the way out, and repeats no secret", () =>
  withInstallation("4.0.0", async (home, called) => {
    for (const args of ["--deploy-mode cluster", "--deploy-mode=cluster", "--conf spark.submit.deployMode=cluster"]) {
      await assertRefused(/deploy mode "cluster".*--master sc:/s, args.split(" "));
    }
    for (const master of ["", "locl", "local[0]", "spark://localhost", "http://me:hunter2@localhost;token=hunter2"]) {
      await assertRefused(/is not a Spark master.*spark:\/\/HOST:PORT/s, [], { master });
    }
    await assertRefused(/--allow-exposed-connect/, ["--conf=spark.connect.grpc.binding.address=0.0.0.0"]);
    await assertRefused(/each run chooses its own/, ["--conf", "spark.connect.grpc.binding.port=15002"]);
    await assertRefused(/each run chooses its own/, ["--conf", "spark.connect.authenticate.token=hunter2"]);
    await assertRefused(/KEY=VALUE/, ["--conf", "hunter2"]);
    await assertRefused(/--queue needs a value/, ["--queue"]);
    await assertRefused(/--class cannot be passed/, ["--class=Main"]);
    await assertRefused(/Cannot read the Spark properties/, ["--properties-file", join(home, "absent")]);
    assert.throws(called, /ENOENT/);
  }));

test("an installation without spark-submit is named", () =>
  withInstallation("4.0.0", async (home) => {
    rmSync(join(home, "bin/spark-submit"));
    await assertRefused(/which has no bin\/spark-submit.*Set SPARK_HOME/s, []);
  }));

test("Spark 3 starts only when an exposed server is allowed", () =>
  withInstallation("3.5.7", async (_, called) => {
    await assertRefused(/Spark 3\.5\.7 listens on every interface.*--allow-exposed-connect/s, []);
    assert.throws(called, /ENOENT/);
    assert.match((await failureOf([], { allowExposed: true })).message, /ended \(code 3\)/);
  }));

test("a failed start shows its cause, with the token and passwords hidden", () =>
  withInstallation("4.0.0", async () => {
    const { kind, message } = await failureOf([
      "--conf=spark.db.password=hunter2 a",
      "--driver-java-options=-Dstore.secret=hunter3",
      "--repositories=https://me:hunter4@localhost/",
    ]);
    assert.equal(kind, "failed");
    assert.match(message, /IOException: no luck with token \*\*\* and --conf=spark.db.password=\*\*\* --driver/);
    assert.doesNotMatch(message, /hunter|chatter|frame/);
  }));

test("options pass through as text, and defaults yield to the user's settings", () =>
  withInstallation("4.0.0", async (home, called) => {
    const text = "spark.note=$(exit) 'a' \"b\"; *";
    await failureOf(["--conf", text]);
    const defaults = ["spark.speculation=false", "spark.app.name=tailrace", "ip=127.0.0.1"];
    for (const word of [text, ...defaults, "spark.connect.grpc.binding.address=127.0.0.1"]) {
      assert.ok(called().includes(word), word);
    }
    assert.doesNotMatch(called().join(" "), /[\da-f]{48}/);

    writeFileSync(join(home, "conf/spark-defaults.conf"), "# Ours\r\nspark.speculation   true\r\n");
    await failureOf(["--conf", "spark.app.name=mine"], { master: "yarn" });
    assert.deepEqual(called().filter((word) => defaults.includes(word)), []);
  }));
