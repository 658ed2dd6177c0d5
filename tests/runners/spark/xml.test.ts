import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { runCli, sparkTest } from "../../services/mod.ts";
import { range } from "../../support/pipelines.ts";
import { inFolder } from "./support.ts";

sparkTest("an XML definition with copies, a queue and a service runs", (spark) =>
  inFolder(async (cwd) => {
    writeFileSync(`${cwd}/names.csv`, `id,name\n${range(200).map((n) => `k${n},name ${n}`).join("\n")}\n`);
    writeFileSync(
      `${cwd}/job.xml`,
      `<container>
        <service id="names" class="stream.lookup.CsvDatabase" url="file:names.csv" key="id"/>
        <stream id="in" class="stream.io.CsvStream" url="file:\${input}"/>
        <process input="in" copies="2"><Lookup lookup="names" key="ref"/><Enqueue queue="named"/></process>
        <process input="named"><PrintData/></process>
      </container>`,
    );
    writeFileSync(`${cwd}/in.csv`, `ref\n${range(200).map((n) => `k${n}`).join("\n")}\n`);
    const lines = async (...flags) => {
      const { code, stdout, stderr } = await runCli(["run", "job.xml", "-Dinput=in.csv", ...flags], { cwd });
      assert.deepEqual([code, /warning/.test(stderr)], [0, false], stderr);
      return stdout.trimEnd().split("\n").sort();
    };
    const expected = await lines("--copies", "1");
    assert.equal(expected.filter((line) => /name=name \d+/.test(line)).length, 200);
    assert.deepEqual(await lines("--master", spark.url), expected);
  }));
