/** What the plugin puts before a journal topic's name to name the topic of its snapshots, unless configured otherwise. */
export const SNAPSHOT_PREFIX = "snapshot-";

/** The journal topic of a persistence id. Several ids can share one, as `a|b` and `a/b` do. */
export function journalTopicOf(persistenceId: string): string {
  return persistenceId.replace(/[^A-Za-z0-9._-]/gu, "_");
}

/** Whether Kafka allows a topic of this name. */
export function isTopicName(name: string): boolean {
  return /^[A-Za-z0-9._-]{1,249}$/.test(name) && name !== "." && name !== "..";
}
