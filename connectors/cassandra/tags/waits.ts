// On a cluster a split is read for some seconds at a time, so the wait for a gap must outlast the read that began it.
import type { Gap, Ledger } from "./ledger.ts";
import type { Cursors } from "./scan.ts";

/** An open gap, as a position keeps it. */
export type Wait = {
  readonly id: string;
  readonly expected: number;
  readonly noticedAt: number;
  /** How far the last search, of the whole tag, has come, and when. */
  readonly searched?: { readonly cursors: Cursors; readonly at: number };
};

/** After so long a pause the tag may have been rebuilt, so the search starts over. */
const SEARCH_KEPT_MS = 10 * 60_000;

/** The gaps that a read waits for. */
export class Waits {
  readonly #ledger: Ledger;
  readonly #byId: Map<string, Wait>;

  constructor(ledger: Ledger, saved: ReadonlyArray<Wait> = []) {
    this.#ledger = ledger;
    this.#byId = new Map(saved.map((wait) => [wait.id, wait]));
  }

  /** When the gap was first seen. One that is new counts from `since`. */
  noticedAt({ id, expected }: Gap, since: number): number {
    if (this.#byId.get(id)?.expected !== expected) this.#byId.set(id, { id, expected, noticedAt: since });
    return this.#byId.get(id)!.noticedAt;
  }

  /** Where a search for these gaps can go on, if it was for all of them. */
  cursorsOf(gaps: ReadonlyArray<Gap>): Cursors | undefined {
    const [first, ...rest] = gaps.map(({ id, expected }) => {
      const wait = this.#byId.get(id);
      return wait?.expected === expected ? wait.searched : undefined;
    });
    const isShared = first !== undefined && rest.every((searched) => searched?.at === first.at);
    return isShared && first.at > Date.now() - SEARCH_KEPT_MS ? first.cursors : undefined;
  }

  searchedTo(gaps: ReadonlyArray<Gap>, cursors: Cursors): void {
    const searched = { cursors, at: Date.now() };
    for (const { id } of gaps) this.#byId.set(id, { ...this.#byId.get(id)!, searched });
  }

  /** Those that are still open. */
  open(): Wait[] {
    for (const { id, expected } of this.#byId.values()) {
      if (this.#ledger.expected(id) !== expected) this.#byId.delete(id);
    }
    return [...this.#byId.values()];
  }
}
