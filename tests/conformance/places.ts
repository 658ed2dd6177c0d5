import { withKeyspace } from "../services/cassandra_fixtures.ts";
import {
  addressOf,
  cassandra,
  createDatabase,
  postgres,
  scratchFolder,
  serviceTest,
  uniqueName,
} from "../services/mod.ts";
import kafka from "../services/servers/kafka.ts";

const SERVERS = {
  postgres: { service: postgres, using: async (use) => use(await createDatabase(await addressOf(postgres))) },
  cassandra: { service: cassandra, using: async (use) => withKeyspace(await addressOf(cassandra), undefined, use) },
  kafka: { service: kafka, using: async (use) => use(await addressOf(kafka)) },
};

/** Where one output and its checkpoint go: plain data, with a name that nothing else uses. */
export function placeIn(folder, { postgres, cassandra, kafka }) {
  return {
    folder,
    storeFolder: folder,
    table: uniqueName("t"),
    postgres: postgres?.url,
    kafka: kafka?.brokers,
    cassandra: cassandra && { host: cassandra.host, port: cassandra.port, keyspace: cassandra.keyspace },
  };
}

/** A test with the servers that some sinks and stores need. The body gets a maker of places, and the fixtures. */
export function placesTest(name, targets, body) {
  const needed = Object.keys(SERVERS).filter((server) => targets.some(({ needs }) => needs === server));
  serviceTest(name, needed.map((server) => SERVERS[server].service), async () => {
    const scratch = scratchFolder("places");
    const enter = ([server, ...rest], fixtures) =>
      server === undefined
        ? body(() => placeIn(scratch.path, fixtures), fixtures)
        : SERVERS[server].using((fixture) => enter(rest, { ...fixtures, [server]: fixture }));
    try {
      await enter(needed, {});
    } finally {
      scratch.remove();
    }
  });
}
