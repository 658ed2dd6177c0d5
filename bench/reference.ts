// The reference job's data: sum `amount` per `account` over Jackson JSON events of about 170 bytes.
import assert from "node:assert/strict";

export const EVENTS_PER_ID = 100;

/** The payload of the event with this index. */
export function depositAt(index: number): { account: string; amount: number } & Record<string, unknown> {
  const scattered = Math.imul(index + 1, 0x9e3779b1) >>> 0;
  return {
    account: `account-${String(Math.floor(index / EVENTS_PER_ID)).padStart(6, "0")}`,
    amount: scattered % 100_000,
    currency: ["EUR", "USD", "GBP"][scattered % 3],
    reference: `transfer-${scattered.toString(36)}-${index}`,
    channel: ["branch", "online", "mobile", "standing order"][scattered % 4],
    bookedAt: new Date(writtenAt(index)).toISOString(),
    cleared: scattered % 7 > 0,
  };
}

/** When the event with this index was written, in epoch milliseconds. */
export function writtenAt(index: number): number {
  return Date.UTC(2024, 0, 1) + index * 7;
}

/** Checks lines of `{ key, value }` against sums that are worked out with no server. */
export function balancesCheck(events: number): (stdout: string) => void {
  const expected = new Map<string, number>();
  for (let index = 0; index < events; index++) {
    const { account, amount } = depositAt(index);
    expected.set(account, (expected.get(account) ?? 0) + amount);
  }
  return (stdout) => {
    const lines = stdout.split("\n").filter(Boolean).map((line) => JSON.parse(line));
    assert.equal(lines.length, expected.size, `${lines.length} accounts in place of ${expected.size}`);
    const found = new Map(lines.map(({ key, value }) => [key, value]));
    for (const [key, sum] of expected) assert.equal(found.get(key), sum, `${key} has ${found.get(key)}, not ${sum}`);
  };
}
