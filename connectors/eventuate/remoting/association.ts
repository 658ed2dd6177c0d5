import { Buffer } from "node:buffer";
import { createHash, randomInt, timingSafeEqual } from "node:crypto";
import type { Socket } from "node:net";
import { messageOf } from "../../../core/errors.ts";
import { type Address, decodePdu, encodePdu, type Envelope, type Pdu } from "./pdus.ts";

const HEARTBEAT_MS = 4000;
const HANDSHAKE_MS = 10_000;
const LENGTH_BYTES = 4;
/** A peer that lets this much pile up has stopped reading. */
const MOST_UNSENT_BYTES = 4 << 20;

export interface AssociationOptions {
  readonly role: "dialler" | "listener";
  readonly origin: Address;
  readonly cookie: string | undefined;
  readonly mostFrameBytes: number;
  /** Silence for this long ends it. */
  readonly idleMs: number;
  readonly receive: (envelope: Envelope) => void;
}

/** Why an association ended. `foreign`: the peer sent what Akka would not. */
export interface Ending {
  readonly reason: "closed" | "silent" | "foreign" | "error";
  readonly detail: string;
}

/** Akka's protocol on one connected socket: frames, the handshake and heartbeats. */
export class Association {
  /** The address that the peer gives for itself, or `undefined` if the handshake failed. */
  readonly peer: Promise<Address | undefined>;
  readonly ended: Promise<Ending>;
  readonly #socket: Socket;
  readonly #options: AssociationOptions;
  readonly #handshake = Promise.withResolvers<Address | undefined>();
  readonly #ending = Promise.withResolvers<Ending>();
  readonly #timer: ReturnType<typeof setInterval>;
  #state: "new" | "open" | "over" = "new";
  #heardAt = Date.now();
  #beatAt = Date.now();
  #chunks: Buffer[] = [];
  #heldBytes = 0;
  #neededBytes = LENGTH_BYTES;

  constructor(socket: Socket, options: AssociationOptions) {
    this.#socket = socket;
    this.#options = options;
    this.peer = this.#handshake.promise;
    this.ended = this.#ending.promise;
    this.#timer = setInterval(() => this.#keepAlive(), Math.min(1000, options.idleMs / 2));
    socket.setNoDelay(true);
    socket.on("data", (chunk: Buffer) => this.#take(chunk));
    socket.on("error", (error) => this.#end("error", messageOf(error)));
    socket.on("close", () => this.#end("closed", "it closed the connection"));
    if (options.role === "dialler") this.#associate();
  }

  get isOpen(): boolean {
    return this.#state === "open";
  }

  send(envelope: Envelope): void {
    this.#write({ kind: "envelope", envelope });
  }

  /** Says goodbye, so that a JVM forgets this connection. */
  close(): void {
    if (this.#state !== "open") return this.#end("closed", "it was closed");
    this.#write({ kind: "disassociate" });
    this.#end("closed", "it was closed", true);
  }

  #associate(): void {
    const { origin, cookie } = this.#options;
    this.#write({
      kind: "associate",
      origin,
      cookie,
      uid: this.#options.role === "listener" ? LISTENER_UID : newUid(),
    });
  }

  #write(pdu: Pdu): void {
    if (this.#state === "over") return;
    if (this.#socket.writableLength > MOST_UNSENT_BYTES) return this.#end("silent", "it has stopped reading");
    const body = encodePdu(pdu);
    const frame = Buffer.allocUnsafe(LENGTH_BYTES + body.length);
    frame.writeUInt32BE(body.length);
    frame.set(body, LENGTH_BYTES);
    this.#socket.write(frame);
  }

  #take(chunk: Buffer): void {
    this.#chunks.push(chunk);
    if ((this.#heldBytes += chunk.length) < this.#neededBytes) return;
    let bytes = Buffer.concat(this.#chunks);
    while (this.#state !== "over") {
      this.#neededBytes = LENGTH_BYTES + (bytes.length < LENGTH_BYTES ? 0 : bytes.readUInt32BE());
      if (this.#neededBytes > this.#options.mostFrameBytes) {
        return this.#end("foreign", `it announced a frame of over ${this.#options.mostFrameBytes} bytes`);
      }
      if (bytes.length < this.#neededBytes) break;
      try {
        const frame = new Uint8Array(bytes.buffer, bytes.byteOffset + LENGTH_BYTES, this.#neededBytes - LENGTH_BYTES);
        if (frame.length > 0) this.#handle(decodePdu(frame));
      } catch (thrown) {
        return this.#end("foreign", messageOf(thrown).split("\n")[0]);
      }
      bytes = bytes.subarray(this.#neededBytes);
    }
    this.#chunks = [bytes];
    this.#heldBytes = bytes.length;
  }

  #handle(pdu: Pdu): void {
    if (pdu.kind === "disassociate") return this.#end("closed", "it ended the association");
    if (this.#state === "open") {
      this.#heardAt = Date.now();
      if (pdu.kind === "envelope") this.#options.receive(pdu.envelope);
    } else if (pdu.kind === "associate") {
      const { role, cookie } = this.#options;
      if (role === "listener" && cookie !== undefined && !sameSecret(cookie, pdu.cookie ?? "")) {
        return this.#end("foreign", "its cookie is wrong");
      }
      if (role === "listener") this.#associate();
      this.#state = "open";
      this.#heardAt = Date.now();
      this.#handshake.resolve(pdu.origin);
    } else if (pdu.kind === "envelope") this.#end("foreign", "it sent a message before the handshake");
  }

  #keepAlive(): void {
    const now = Date.now();
    const limit = this.isOpen ? this.#options.idleMs : Math.min(HANDSHAKE_MS, this.#options.idleMs);
    if (now - this.#heardAt > limit) return this.#end("silent", `it was silent for ${limit / 1000} s`);
    if (!this.isOpen || now - this.#beatAt < HEARTBEAT_MS) return;
    this.#beatAt = now;
    this.#write({ kind: "heartbeat" });
  }

  #end(reason: Ending["reason"], detail: string, gently = false): void {
    if (this.#state === "over") return;
    this.#state = "over";
    clearInterval(this.#timer);
    if (gently && this.#socket.writableLength < 1024) this.#socket.end(() => this.#socket.destroy());
    else this.#socket.destroy();
    this.#handshake.resolve(undefined);
    this.#ending.resolve({ reason, detail });
  }
}

function newUid(): number {
  return randomInt(1, 2 ** 31);
}

/** A JVM takes another uid at the same address for a restart. */
const LISTENER_UID = newUid();

function sameSecret(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}
