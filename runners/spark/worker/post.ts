import {
  type Address,
  addressOf,
  type Content,
  HEARTBEAT_KEY,
  HOME,
  sequenceKey,
  type TaskOrder,
  writeFrame,
} from "../frames.ts";
import { labelsFor } from "../labels.ts";
import { writeAll } from "./pipes.ts";

const BLOCK_CHARACTERS = 64 << 10;
const HEARTBEAT_MS = 250;

/** Writes a task's frames as rows that Spark takes to the next stage or to the coordinator. */
export class Post {
  /** How much it has sent. */
  characters = 0;
  readonly #order: TaskOrder;
  readonly #nextLabels: ReadonlyArray<number>;
  #block = "";
  #sent = 0;
  #beatAt = 0;

  constructor(order: TaskOrder, widths: ReadonlyArray<number>) {
    this.#order = order;
    this.#nextLabels = labelsFor(widths[order.stage + 1] ?? 0);
    setInterval(() => this.#beat(), HEARTBEAT_MS);
  }

  /** Without a key, the frame is sorted after all that this task has sent before. */
  send(to: Address, content: Content, key: string = sequenceKey(this.#order.job, this.#order, this.#sent++)): void {
    this.pass(key, writeFrame(to, content));
  }

  sendHome(content: Content): void {
    this.send({ stage: HOME, copy: 0 }, content);
  }

  /** Sends a frame on its way. All that goes beyond the next stage takes one route, and so is of one attempt. */
  pass(key: string, frame: string): void {
    const { stage, copy } = addressOf(frame);
    const labels = this.#nextLabels;
    const direct = labels.length === 0 || (stage === HOME && this.#order.parked);
    const label = direct ? HOME : labels[stage === this.#order.stage + 1 ? copy : this.#order.copy % labels.length];
    this.#block += `${label}\t${key}\t${frame}\n`;
    this.characters += frame.length;
    if (this.#block.length >= BLOCK_CHARACTERS) this.#beat();
  }

  flush(): void {
    writeAll(1, this.#block);
    this.#block = "";
  }

  /** Timers do not run while a step gives its results, so sending beats too. */
  #beat(): void {
    if (performance.now() >= this.#beatAt) {
      this.#beatAt = performance.now() + HEARTBEAT_MS / 2;
      this.#block += `0\t${HEARTBEAT_KEY}\t-\n`;
    }
    this.flush();
  }
}
