import * as Cassandra from "../../connectors/cassandra/positions.ts";
import * as Eventuate from "../../connectors/eventuate/positions.ts";
import * as Files from "../../connectors/files/positions.ts";
import * as Kafka from "../../connectors/kafka/positions.ts";
import * as Sqlite from "../../connectors/sqlite/positions.ts";
import type { ConnectorWording } from "../../core/positions.ts";

const CONNECTORS = [Cassandra, Eventuate, Files, Kafka, Sqlite].map(({ wording }) => wording);

/** That of all built-in connectors. It loads no driver. */
export const WORDING: ConnectorWording = {
  sources: Object.assign({}, ...CONNECTORS.map(({ sources }) => sources)),
  sinks: Object.assign({}, ...CONNECTORS.map(({ sinks }) => sinks)),
};
