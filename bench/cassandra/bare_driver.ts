// The reference job on the driver alone: Tailrace's columns, four token ranges at once, the next page fetched ahead.
import process from "node:process";
import cassandra from "cassandra-driver";

const { BENCH_NODE, BENCH_DATA_CENTER, BENCH_KEYSPACE } = process.env;
const RANGES = 4n;
const query = `SELECT persistence_id, partition_nr, sequence_nr, timestamp, event, ser_id, ser_manifest, writer_uuid,
  event_manifest, tags, meta, meta_ser_id, meta_ser_manifest FROM ${BENCH_KEYSPACE}.messages
  WHERE token(persistence_id, partition_nr) > ? AND token(persistence_id, partition_nr) <= ?`;

const client = new cassandra.Client({
  contactPoints: [BENCH_NODE!],
  localDataCenter: BENCH_DATA_CENTER,
  isMetadataSyncEnabled: false,
  encoding: { copyBuffer: false },
  socketOptions: { readTimeout: 30_000 },
  queryOptions: { prepare: true, fetchSize: 5_000, consistency: cassandra.types.consistencies.quorum },
});
const balances = new Map<string, number>();

async function scan(range: bigint): Promise<void> {
  const bounds = [range, range + 1n].map((edge) => String((2n ** 64n - 1n) * edge / RANGES - 2n ** 63n));
  let pending: Promise<cassandra.types.ResultSet> | undefined = client.execute(query, bounds);
  while (pending !== undefined) {
    const { rows, pageState }: cassandra.types.ResultSet = await pending;
    pending = pageState ? client.execute(query, bounds, { pageState }) : undefined;
    for (const row of rows) {
      if (row.ser_manifest !== "bank.Deposited") continue;
      const { account, amount } = JSON.parse(row.event.toString());
      balances.set(account, (balances.get(account) ?? 0) + amount);
    }
  }
}

await Promise.all(Array.from({ length: Number(RANGES) }, (_, range) => scan(BigInt(range))));
await client.shutdown();
console.log(Array.from(balances, ([key, value]) => JSON.stringify({ key, value })).join("\n"));
