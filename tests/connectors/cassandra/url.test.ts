import assert from "node:assert/strict";
import { resolve } from "node:path";
import { test } from "node:test";
import { parseUrl } from "../../../connectors/cassandra/url.ts";

test("a URL gives the journal, the login and the TLS files", () => {
  const { journal, connection } = parseUrl(
    "cassandra://app:p%40ss%2F@[::1]:9142/Bank/events?consistency=local_quorum&localDataCenter=west&ca=certs/ca.pem",
  );
  assert.deepEqual([journal.keyspace, journal.table], ["Bank", "events"]);
  assert.deepEqual(JSON.parse(JSON.stringify(connection)), {
    contactPoints: ["[::1]:9142"],
    username: "app",
    password: "p@ss/",
    localDataCenter: "west",
    consistency: "LOCAL_QUORUM",
    tls: { ca: resolve("certs/ca.pem") },
  });
});

test("a wrong URL is a usage error that shows no password", () => {
  const passwords = ["hunter/2", "12/hunter", "12?hunter", "12#hunter", "hunter%", "a@b/hunter"];
  const tails = ["", "/", "/a/b/c", ":port/ks", "/ks?tsl=true", "/ks?tls=maybe", "/ks?consistency=most"];
  const urls = [
    ...passwords.map((password) => `cassandra://app:${password}@localhost/ks`),
    ...tails.map((tail) => `cassandra://app:hunter@localhost${tail}`),
    "cassandra://app:hunter/ks",
  ];
  for (const url of urls) {
    assert.throws(() => parseUrl(url), (error) => error.kind === "usage" && !error.message.includes("hunter"), url);
  }
});
