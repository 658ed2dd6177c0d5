import { TailraceError, usageError } from "../../../core/errors.ts";
import type { VectorTime } from "../event/vector_time.ts";
import { Link } from "./link.ts";
import type { Events, Read } from "./protocol.ts";
import type { Remote } from "./remote.ts";

/** What the endpoint said of the log when the connection was made. */
export interface RemoteLog {
  readonly logId: string;
  readonly sequenceNr: number;
}

const SCAN_LIMIT = 65_536;
/** Leaves room below Akka's default frame of 128,000 bytes. */
const REPLY_BYTES = 100_000;
const LEAST_REPLY_BYTES = 6000;
const PATIENT_MS = 10_000;
const LEAST_WAIT_MS = 1000;
/** Well within the 5 seconds for which an endpoint pushes to a reader. */
const POLL_MS = 1000;

/** Reads one remote log, and connects again when asked to read after a failure. */
export class ReplicationClient {
  readonly #remote: Remote;
  #current: { readonly link: Link; readonly log: RemoteLog } | undefined;
  #closed = false;
  #max = 64;
  #latencyMs = 0;
  /** After a reply was dropped, the size grows slowly for this many reads. */
  #careful = 0;
  /** It falls after a dropped reply, since the endpoint's frames may be small, and recovers very slowly. */
  #replyBytes = REPLY_BYTES;
  #stirred = false;
  #wake: (() => void) | undefined;

  constructor(remote: Remote) {
    this.#remote = remote;
  }

  /** Every connection checks the name first: one read of an unlisted log stops a real endpoint for all its readers. */
  async connect(): Promise<RemoteLog> {
    if (this.#current?.link.isOpen) return this.#current.log;
    const link = await Link.open(this.#remote, () => this.#stir());
    try {
      const reply = this.#closed ? undefined : await link.ask({ name: "GetReplicationEndpointInfo$" }, PATIENT_MS);
      if (reply?.name !== "GetReplicationEndpointInfoSuccess" || this.#closed) {
        throw link.unavailable("does not list its logs", "Check that this Akka system is an Eventuate location");
      }
      const { endpointId, logs } = reply.info;
      const { logName } = this.#remote;
      const sequenceNr = logs.get(logName);
      if (sequenceNr === undefined) {
        const known = JSON.stringify([...logs.keys()]);
        throw usageError(`The endpoint at ${link.where} has no log "${logName}"`, `Its logs are ${known}`);
      }
      this.#current = { link, log: { logId: `${endpointId}_${logName}`, sequenceNr } };
      return this.#current.log;
    } catch (error) {
      link.close();
      throw error;
    }
  }

  /** Call `connect` first. Akka drops a reply that is too large in silence, so no reply means: ask for less. */
  async read(from: number, targetLogId: string, vector: VectorTime): Promise<Events> {
    const { link } = this.#current!;
    const { logName, application, maxEventsPerRead } = this.#remote;
    const common = { logName, application, replicator: link.replicator };
    const ask = (
      max: number,
      filter: Read["filter"],
      waitMs: number,
      scanLimit = SCAN_LIMIT,
    ): Promise<Events | undefined> => {
      return this.#ask(link, { ...common, from, max, scanLimit, filter, targetLogId, vector }, waitMs);
    };
    this.#stirred = false;
    for (let max = Math.min(this.#max, maxEventsPerRead);; max = Math.ceil(max / 8)) {
      const waitMs = max === 1 ? PATIENT_MS : Math.min(PATIENT_MS, Math.max(LEAST_WAIT_MS, 4 * this.#latencyMs));
      const found = await ask(max, "all", waitMs);
      if (found) return this.#learn(found, max);
      this.#careful = 50;
      this.#replyBytes = Math.max(LEAST_REPLY_BYTES, this.#replyBytes / 2);
      if (max === 1) break;
    }
    // This reply holds no event, so it comes if the endpoint serves reads at all.
    const scanned = await ask(1, "none", PATIENT_MS, 1);
    if (scanned === undefined || scanned.progress < from) {
      link.close();
      throw link.unavailable("does not answer reads", "Check that its application has activated it");
    }
    const found = await ask(1, "all", Math.max(LEAST_WAIT_MS, 4 * this.#latencyMs), 1);
    if (found) return this.#learn(found, 1);
    throw new TailraceError({
      kind: "data",
      problem: `Event ${scanned.progress} of ${this.#current!.log.logId} does not fit into a frame of its endpoint`,
      hint: "Raise akka.remote.netty.tcp.maximum-frame-size there, or read the log's storage with eventBatch",
    });
  }

  /** Waits for a push since the last read began, or until it is time to poll. */
  idle(): Promise<void> {
    if (this.#stirred || this.#closed) return Promise.resolve();
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, POLL_MS);
      this.#wake = () => (clearTimeout(timer), resolve());
    });
  }

  close(): void {
    this.#closed = true;
    this.#current?.link.close();
    this.#stir();
  }

  #stir(): void {
    this.#stirred = true;
    this.#wake?.();
  }

  async #ask(link: Link, read: Read, waitMs: number): Promise<Events | undefined> {
    const startedAt = Date.now();
    const reply = await link.ask({ name: "ReplicationReadEnvelope", read }, waitMs);
    if (reply === undefined) return undefined;
    this.#latencyMs = Math.max(Date.now() - startedAt, this.#latencyMs * 0.9);
    if (reply.name === "ReplicationReadSuccess") return reply;
    if (reply.name !== "ReplicationReadFailure") throw link.unavailable(`answered a read with ${reply.name}`);
    const { cause } = reply;
    if ("message" in cause) {
      // It may be one event that the endpoint cannot read, and those before it can still be had.
      if (read.max > 1) return undefined;
      throw link.unavailable(`cannot read on from ${read.from}: ${cause.message}`, "See the log of that location");
    }
    const [source, target] = [cause.source, cause.target].map(({ major, minor }) => `${major}.${minor}`);
    throw new TailraceError({
      kind: "failed",
      problem: `The endpoint at ${link.where} has application version ${source}, and refuses version ${target}`,
      hint: `Set applicationVersion to ${source}, or use another applicationName`,
    });
  }

  #learn(found: Events, max: number): Events {
    const bytes = found.events.reduce((sum, event) => sum + event.length + 4, 0);
    this.#replyBytes = Math.min(REPLY_BYTES, this.#replyBytes * 1.001);
    const fitting = found.events.length === 0 ? max : Math.floor(this.#replyBytes * found.events.length / bytes);
    const grown = found.events.length < max ? max : Math.ceil(max * (this.#careful-- > 0 ? 1.2 : 4));
    this.#max = Math.max(1, Math.min(fitting, grown));
    return found;
  }
}
