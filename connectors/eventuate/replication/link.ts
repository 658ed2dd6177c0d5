import { TailraceError } from "../../../core/errors.ts";
import { DEFAULT_PORT, dial, type Dialled, type DialOptions } from "../remoting/dial.ts";
import type { Envelope } from "../remoting/pdus.ts";
import { decode, encode, type Reply, type Request } from "./protocol.ts";

/** Requests and their replies over one connection to an endpoint's acceptor. */
export class Link {
  readonly where: string;
  #dialled!: Dialled;
  #asked = 0;
  #awaited: { readonly sender: string; readonly settle: (reply: Reply | Error | undefined) => void } | undefined;

  private constructor({ host, port = DEFAULT_PORT }: DialOptions) {
    this.where = `${host}:${port}`;
  }

  /** `stir` is called at each push, and when the connection ends. */
  static async open(options: DialOptions, stir: () => void): Promise<Link> {
    const link = new Link(options);
    link.#dialled = await dial(options, (envelope) => link.#receive(envelope, stir));
    link.#dialled.association.ended.then(({ detail }) => {
      link.#awaited?.settle(link.unavailable(`is gone: ${detail}`));
      stir();
    });
    return link;
  }

  get isOpen(): boolean {
    return this.#dialled.association.isOpen;
  }

  get replicator(): string {
    return `${this.#dialled.ownRoot}user/replicator`;
  }

  /** One at a time. Gives `undefined` if no reply comes in time; a later one is ignored. */
  ask(request: Request, timeoutMs: number): Promise<Reply | undefined> {
    if (!this.isOpen) return Promise.reject(this.unavailable("is gone"));
    const { association, ownRoot, peerRoot } = this.#dialled;
    const sender = `${ownRoot}temp/$${(this.#asked++).toString(36)}`;
    return new Promise((resolve, reject) => {
      const settle = (reply: Reply | Error | undefined): void => {
        clearTimeout(timer);
        this.#awaited = undefined;
        if (reply instanceof Error) reject(reply);
        else resolve(reply);
      };
      const timer = setTimeout(() => settle(undefined), timeoutMs);
      this.#awaited = { sender, settle };
      association.send({ recipient: peerRoot, selection: ["user", "acceptor"], sender, message: encode(request) });
    });
  }

  close(): void {
    this.#dialled.association.close();
  }

  unavailable(what: string, hint?: string): TailraceError {
    return new TailraceError({ kind: "unavailable", problem: `The endpoint at ${this.where} ${what}`, hint });
  }

  #receive({ recipient, message }: Envelope, stir: () => void): void {
    const reply = decode(message) as Reply | undefined;
    if (reply?.name === "ReplicationDue$") stir();
    else if (recipient === this.#awaited?.sender) {
      this.#awaited.settle(reply ?? this.unavailable("answered with a failure, as when its storage is down"));
    }
  }
}
