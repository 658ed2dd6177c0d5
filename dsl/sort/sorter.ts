import { Scale } from "../size.ts";
import type { KeyedState, StepContext } from "../step.ts";
import { merged } from "./merge.ts";

/** The most that is gathered for one run, and the most that a merge holds of all its runs. */
const WORKING_BYTES = 24 * 2 ** 20;
const PAGES_AT_ONCE = 512;

/**
 * A stable merge sort. It keeps its sorted runs, in pages, in a step's state: there they spill, and a checkpoint saves
 * each page once.
 */
export class Sorter<T> {
  readonly #compare: (a: T, b: T) => number;
  readonly #workingBytes: number;
  /** By run and page number. */
  readonly #pages: KeyedState<T[]>;
  readonly #totals: KeyedState<number>;
  readonly #scale = new Scale();
  #open: T[] = [];
  #openBytes = 0;

  constructor(context: Pick<StepContext, "state">, compare: (a: T, b: T) => number, workingBytes = WORKING_BYTES) {
    this.#compare = compare;
    this.#workingBytes = workingBytes;
    this.#pages = context.state("pages");
    this.#totals = context.state("totals");
  }

  add(item: T): void {
    this.#openBytes += this.#scale.weigh(item) + this.#scale.pinned;
    this.#open.push(item);
    if (this.#openBytes >= this.#workingBytes) this.seal();
  }

  /** Moves all that has been added into the state. */
  seal(): void {
    if (this.#open.length > 0) this.#write(this.#takeOpen());
  }

  *sorted(): Iterable<T> {
    if (!this.#totals.has("runs")) return yield* this.#takeOpen();
    this.seal();
    let runs = Array.from({ length: this.#totals.get("runs")! }, (_, run) => run);
    const width = Math.max(2, Math.floor(this.#workingBytes / this.#totals.get("largestPage")!));
    while (runs.length > width) runs = this.#fewer(runs, width);
    yield* merged(runs.map((run) => this.#read(run, false)), this.#compare);
  }

  /** Merges neighbours, which keeps the sort stable, and no more of them than the last merge needs. */
  #fewer(runs: number[], width: number): number[] {
    const fewer: number[] = [];
    let at = 0;
    for (let excess = runs.length - width; excess > 0 && at < runs.length - 1;) {
      const group = runs.slice(at, at + Math.min(width, excess + 1));
      fewer.push(this.#write(merged(group.map((run) => this.#read(run, true)), this.#compare)));
      at += group.length;
      excess -= group.length - 1;
    }
    return fewer.concat(runs.slice(at));
  }

  #takeOpen(): T[] {
    const items = this.#open.sort(this.#compare);
    this.#open = [];
    this.#openBytes = 0;
    this.#scale.forget();
    return items;
  }

  /** Gives the new run's number. */
  #write(items: Iterable<T>): number {
    const run = this.#totals.get("runs") ?? 0;
    const scale = new Scale();
    let largest = this.#totals.get("largestPage") ?? 0;
    let page: T[] = [];
    let [count, bytes] = [0, 0];
    for (const item of items) {
      page.push(item);
      largest = Math.max(largest, bytes += scale.weigh(item));
      if (bytes < this.#workingBytes / PAGES_AT_ONCE) continue;
      this.#pages.set([run, count++], page);
      [page, bytes] = [[], 0];
    }
    if (page.length > 0) this.#pages.set([run, count], page);
    this.#totals.set("runs", run + 1);
    this.#totals.set("largestPage", largest);
    return run;
  }

  *#read(run: number, consume: boolean): Iterator<T[]> {
    for (let count = 0, page; (page = this.#pages.get([run, count])) !== undefined; count++) {
      if (consume) this.#pages.delete([run, count]);
      yield page;
    }
  }
}
