import { Buffer } from "node:buffer";
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { type Content, contentOf, type Receipt, withStamp } from "./frames.ts";

const MOST_CHARACTERS_HELD = 32 << 20;

interface Kept {
  readonly key: string;
  readonly frame: string | { readonly at: number; readonly length: number };
}

/** What a job sends to the coordinator. None of it is used until all receipts are in, so much of it waits on disk. */
export class Results {
  readonly #frames: Kept[] = [];
  readonly #receipts: Array<{ readonly key: string; readonly receipt: Receipt }> = [];
  #characters = 0;
  #file: { readonly handle: number; readonly folder: string; size: number } | undefined;

  add(key: string, frame: string): void {
    const isReceipt = frame.startsWith('{"kind":"receipt"', frame.indexOf("{"));
    if (isReceipt) return void this.#receipts.push({ key, ...contentOf(frame) as { receipt: Receipt } });
    this.#characters += frame.length;
    this.#frames.push({ key, frame: this.#characters > MOST_CHARACTERS_HELD ? this.#spill(frame) : frame });
  }

  /** By stage and task. */
  receipts(): Receipt[] {
    return this.#receipts.sort(byKey).map(({ receipt }) => receipt);
  }

  /** All but the receipts, in the order in which they were sent. */
  *contents(): Iterable<Content> {
    for (const { frame } of this.#frames.sort(byKey)) {
      if (typeof frame === "string") yield contentOf(frame);
      else {
        const bytes = Buffer.allocUnsafe(frame.length);
        for (let done = 0; done < bytes.length;) {
          done += readSync(this.#file!.handle, bytes, done, bytes.length - done, frame.at + done);
        }
        yield contentOf(bytes.toString());
      }
    }
  }

  close(): void {
    if (this.#file === undefined) return;
    closeSync(this.#file.handle);
    rmSync(this.#file.folder, { recursive: true, force: true });
  }

  #spill(frame: string): Kept["frame"] {
    if (this.#file === undefined) {
      const folder = mkdtempSync(join(process.env.TAILRACE_SPILL_DIR || tmpdir(), "tailrace-results-"));
      this.#file = { handle: openSync(join(folder, "frames"), "a+"), folder, size: 0 };
    }
    const bytes = Buffer.from(frame);
    writeFileSync(this.#file.handle, bytes);
    this.#file.size += bytes.length;
    return { at: this.#file.size - bytes.length, length: bytes.length };
  }
}

function byKey(a: { key: string }, b: { key: string }): number {
  return a.key < b.key ? -1 : 1;
}

/**
 * The first stage that lacks a receipt, or whose tasks did not all get their input from the attempts that the receipts
 * of the stage before are from. That happens when Spark runs a task again and it gives other output.
 */
export function tornStage(receipts: ReadonlyArray<Receipt>, widths: ReadonlyArray<number>): number | undefined {
  let sent = 0;
  for (const [stage, width] of widths.entries()) {
    const own = receipts.filter((receipt) => receipt.stage === stage);
    if (own.length !== width || own.some(({ heard }) => heard !== sent)) return stage;
    sent = own.reduce((sum, { stamp }) => withStamp(sum, stamp), 0);
  }
}
