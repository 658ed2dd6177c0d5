interface Cursor<T> {
  readonly pages: Iterator<ReadonlyArray<T>>;
  readonly rank: number;
  page: ReadonlyArray<T>;
  at: number;
}

/** Merges sorted runs, each given as pages that are not empty. Of equal items, the earlier run's comes first. */
export function* merged<T>(
  runs: ReadonlyArray<Iterator<ReadonlyArray<T>>>,
  compare: (a: T, b: T) => number,
): Iterable<T> {
  const order = (a: Cursor<T>, b: Cursor<T>): number => compare(a.page[a.at], b.page[b.at]) || a.rank - b.rank;
  // A sorted array is a heap.
  const heap = runs.map((pages, rank): Cursor<T> => ({ pages, rank, page: [], at: -1 })).filter(advance).sort(order);
  while (heap.length > 0) {
    let cursor = heap[0];
    yield cursor.page[cursor.at];
    if (!advance(cursor)) cursor = heap.pop()!;
    if (heap.length > 0) sink(heap, cursor, order);
  }
}

function advance<T>(cursor: Cursor<T>): boolean {
  if (++cursor.at < cursor.page.length) return true;
  const next = cursor.pages.next();
  cursor.page = next.value;
  cursor.at = 0;
  return !next.done;
}

/** Puts an item in place of the heap's first. */
function sink<T>(heap: T[], item: T, order: (a: T, b: T) => number): void {
  let at = 0;
  for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && order(heap[child + 1], heap[child]) < 0) child++;
    if (order(item, heap[child]) < 0) break;
    heap[at] = heap[child];
  }
  heap[at] = item;
}
