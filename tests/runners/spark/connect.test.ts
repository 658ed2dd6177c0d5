import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { createServer } from "node:tls";
import * as Effect from "effect/Effect";
import { parseConnectUrl } from "../../../runners/spark/connect/address.ts";
import { openSession } from "../../../runners/spark/connect/session.ts";
import { labelsFor } from "../../../runners/spark/labels.ts";
import { selfSigned } from "../../services/certificates.ts";
import { sparkTest } from "../../services/mod.ts";
import { failureOf, range } from "../../support/pipelines.ts";
import { inFolder } from "./support.ts";

const firstColumn = (url, text) =>
  Effect.scoped(Effect.flatMap(openSession(parseConnectUrl(url)), (session) => {
    const values = [];
    return Effect.as(session.sql(text, ([column]) => values.push(...Array.from(column))), values);
  }));

sparkTest(
  "logs in with a token, through TLS, and labels pick the tasks that Spark gives them",
  (spark) =>
    inFolder(async (folder) => {
      const { authority, token } = parseConnectUrl(spark.url);
      const { cert, key } = await selfSigned(folder, "proxy");
      // Spark Connect has no TLS of its own, and is run behind a proxy.
      const proxy = createServer(
        { cert: readFileSync(cert), key: readFileSync(key), ALPNProtocols: ["h2"] },
        (outer) => {
          const inner = connect(Number(authority.split(":")[1]), "127.0.0.1");
          outer.on("error", () => {}).on("close", () => inner.destroy()).pipe(inner.on("error", () => {})).pipe(outer);
        },
      ).listen(0, "127.0.0.1");
      await once(proxy, "listening");
      const url = `sc://127.0.0.1:${proxy.address().port}/;use_ssl=true`;
      try {
        const query = `SELECT pmod(hash(label), 7) FROM (SELECT explode(array(${labelsFor(7)})) AS label)`;
        assert.deepEqual(await Effect.runPromise(firstColumn(`${url};ca=${cert};token=${token}`, query)), range(7));
        assert.match(
          (await failureOf(firstColumn(`${url};token=${token}`, query))).message,
          /Cannot reach Spark Connect/,
        );
        const refused = await failureOf(firstColumn(`${url};ca=${cert};token=wrong-token`, query));
        assert.match(refused.message, /refused the login/);
        assert.doesNotMatch(refused.message, /wrong-token/);
      } finally {
        proxy.close();
      }
    }),
);
