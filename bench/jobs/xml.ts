import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { scratchFolder } from "../../tests/services/daemon.ts";
import { streamsArguments } from "../../tests/xml/runtime_jvm.ts";
import { inRepository, type Job, script } from "../job.ts";

const CITIES = ["Aachen", "Bochum", "Dortmund", "Essen", "Hagen"];

export default {
  title: "An XML definition that reads CSV, filters and sums",
  events: 1_000_000,
  async prepare(events) {
    const rows = ["id,city,price,count"];
    let sum = 0;
    for (let id = 1; id <= events; id++) {
      // The last row passes the filter, and is printed with the sum.
      const [price, count] = [id * 7919 % 100_000 / 100, id === events ? 9 : id % 10];
      if (count >= 5) sum += price;
      rows.push(`${id},${CITIES[id % CITIES.length]},${price.toFixed(2)},${count}`);
    }
    const input = join(scratchFolder("xml").path, "trades.csv");
    await writeFile(input, `${rows.join("\n")}\n`);
    const definition = inRepository("bench/xml/sum.xml");
    const properties = [`-Dinput=${input}`, `-Dlast=${events}`];
    return {
      contenders: [
        { name: "Tailrace", command: script("cli/main.ts", "run", definition, ...properties) },
        { name: "streams 1.0.10", command: ["java", ...properties, ...await streamsArguments(), definition] },
      ],
      check: (stdout) => assert.equal(Number(/sum:price=([^,}]+)/.exec(stdout)?.[1]), sum),
    };
  },
} satisfies Job;
