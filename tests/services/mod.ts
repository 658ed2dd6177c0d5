export { cassandraTest, connectCassandra, privateCassandraTest } from "./cassandra_fixtures.ts";
export { runCli, runScript, spawnCli, spawnScript } from "./child.ts";
export { freePorts, scratchFolder } from "./daemon.ts";
export { serviceTest, uniqueName } from "./harness.ts";
export { default as cassandra } from "./servers/cassandra.ts";
export { addressOf } from "./supervisor.ts";
export { akkaTest, type PeerEvent, type PeerValue, type PeerWrite, pekkoPeer, pekkoTest } from "./pekko_peer.ts";
export { createDatabase, postgresTest, privatePostgresTest } from "./postgres_fixtures.ts";
export { default as postgres } from "./servers/postgres.ts";
