import type { Socket } from "node:net";
import { Association, type AssociationOptions } from "../remoting/association.ts";
import type { Envelope } from "../remoting/pdus.ts";
import { decode, encode, type Reply, type Request } from "../replication/protocol.ts";

/** Requests beyond this are dropped, as Akka's delivery allows. */
const MOST_WAITING = 32;

/** One peer's connection: its requests are answered in turn, so that it can keep only itself waiting. */
export class Session {
  readonly association: Association;
  readonly #answer: (request: Request) => Promise<Reply | undefined>;
  /** By log name: who wants a push, once the log is past which number. */
  readonly #readers = new Map<string, { readonly replicator: string; readonly progress: number }>();
  #turn: Promise<void> = Promise.resolve();
  #waiting = 0;

  constructor(
    socket: Socket,
    options: Omit<AssociationOptions, "role" | "receive">,
    answer: (request: Request) => Promise<Reply | undefined>,
  ) {
    this.#answer = answer;
    this.association = new Association(socket, {
      ...options,
      role: "listener",
      receive: (sent) => this.#receive(sent),
    });
  }

  /** Tells a reader that is behind, once for each of its reads. */
  push(logName: string, sequenceNr: number): void {
    const reader = this.#readers.get(logName);
    if (reader === undefined || reader.progress >= sequenceNr) return;
    this.#readers.delete(logName);
    this.association.send({ recipient: reader.replicator, message: encode({ name: "ReplicationDue$" }) });
  }

  #receive({ recipient, selection, sender, message }: Envelope): void {
    const isForAcceptor = /\/user\/acceptor(#-?\d+)?$/.test(recipient + (selection?.join("/") ?? ""));
    const request = isForAcceptor ? decode(message) as Request | undefined : undefined;
    if (request === undefined || sender === undefined || this.#waiting >= MOST_WAITING) return;
    this.#waiting++;
    this.#turn = this.#turn.then(() => this.#reply(request, sender)).catch(() => this.association.close())
      .finally(() => this.#waiting--);
  }

  async #reply(request: Request, sender: string): Promise<void> {
    if (!this.association.isOpen) return;
    const reply = await this.#answer(request);
    if (reply === undefined) return;
    this.association.send({ recipient: sender, message: encode(reply) });
    // One that made progress reads again by itself.
    if (request.name === "ReplicationReadEnvelope" && reply.name === "ReplicationReadSuccess") {
      const { logName, replicator, from } = request.read;
      if (reply.progress < from) this.#readers.set(logName, { replicator, progress: reply.progress });
      else this.#readers.delete(logName);
    }
  }
}
