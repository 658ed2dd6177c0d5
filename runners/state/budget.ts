import { tmpdir } from "node:os";
import process from "node:process";
import { usageError } from "../../core/errors.ts";

const DEFAULT_MB = 128;
// The share of the budget for entries; the rest is for garbage. Spilling makes a steady flow of it, and V8 lets its
// heap grow to four times what is in use before it collects.
const FIRST_SHARE = 1 / 2;
const SPILLING_SHARE = 1 / 4;

/** What a {@link Budget} asks of a table. */
export interface Spillable {
  /** The bytes that `spill` would free. */
  readonly heldBytes: number;
  /** The bytes that it needs to find what it has spilled. */
  readonly indexBytes: number;
  spill(): void;
}

/** The memory that the tables of one run share, and the folder for what does not fit. */
export class Budget {
  readonly bytes: number;
  readonly #folder: string | undefined;
  readonly tables: Set<Spillable> = new Set();
  /** The sum of the tables' `heldBytes`, which they keep up to date. */
  held = 0;
  #room: number;

  constructor(bytes: number = configuredBytes(), folder: string | undefined = process.env.TAILRACE_SPILL_DIR) {
    this.bytes = bytes;
    this.#room = bytes * FIRST_SHARE;
    this.#folder = folder;
  }

  spillFolder(): string {
    return this.#folder || tmpdir();
  }

  /** If the tables hold too much, spills the largest until half of the room is free. */
  enforce(): void {
    if (this.held > this.#room) this.#relieve();
  }

  #relieve(): void {
    const tables = [...this.tables].sort((a, b) => b.heldBytes - a.heldBytes);
    for (const table of tables) if (this.held > this.#room / 2) table.spill();
    // Indexes cannot spill. They take room from the entries, but never all of it.
    const left = tables.reduce((bytes, table) => bytes - table.indexBytes, this.bytes);
    this.#room = SPILLING_SHARE * Math.max(this.bytes / 4, left);
  }
}

function configuredBytes(): number {
  const text = process.env.TAILRACE_STATE_MB?.trim();
  const megabytes = text ? Number(text) : DEFAULT_MB;
  if (megabytes > 0) return megabytes * 2 ** 20;
  throw usageError(`TAILRACE_STATE_MB cannot be "${text}"`, "Give a number of megabytes above 0, such as 512");
}
