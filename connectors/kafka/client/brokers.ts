import { TailraceError } from "../../../core/errors.ts";
import { codeOf, kafkaFailure } from "../failures.ts";
import type { TopicPartition } from "../partition.ts";
import { addressOf, type Endpoint, type Settings } from "../settings.ts";
import type { Driver, Link } from "./driver.ts";
import {
  codes,
  type Fetched,
  type FetchRequest,
  type ListedOffset,
  type Metadata,
  requestMetadata,
  requestOffsets,
  requestRecords,
} from "./requests.ts";

/** Codes that kafkajs is too old to know, and that fresh metadata cures: an unknown and an outdated topic id. */
const STALE_TOPIC_ID = [100, 103];

/** What a coordinator is looked for: the name of a group, or a transactional id. */
export const coordinated = { group: 0, transaction: 1 } as const;

interface Finder {
  findGroupCoordinator(request: object): Promise<{ coordinator: { nodeId: number } }>;
}

/** Sends requests to a cluster's brokers. Nothing is retried here, and every rejection is a TailraceError. */
export class Brokers {
  readonly #driver: Driver;
  readonly #settings: Settings;
  readonly #links = new Map<string, Promise<Link>>();
  #nodes: ReadonlyMap<number, Endpoint> = new Map();
  #lastAnswered: Endpoint | undefined;

  constructor(driver: Driver, settings: Settings) {
    this.#driver = driver;
    this.#settings = settings;
  }

  /** Asks one broker after another, until one answers. */
  async metadata(topics: ReadonlyArray<string> | null): Promise<Metadata> {
    const known = [this.#lastAnswered ?? [], ...this.#settings.brokers, ...this.#nodes.values()].flat();
    const failures: TailraceError[] = [];
    for (const endpoint of new Map(known.map((endpoint) => [addressOf(endpoint), endpoint])).values()) {
      try {
        const metadata = await this.#ask(endpoint, (link) => requestMetadata(link, topics));
        // A broker that is still starting knows of no brokers, and of no topics either.
        if (metadata.nodes.size === 0) throw this.refusal(codes.noLeader);
        this.#nodes = metadata.nodes;
        this.#lastAnswered = endpoint;
        return metadata;
      } catch (error) {
        failures.push(error as TailraceError);
      }
    }
    throw failures.find(({ kind }) => kind !== "unavailable") ?? failures[0];
  }

  offsets(
    leader: number,
    partitions: ReadonlyArray<TopicPartition>,
    time: number,
    committed: boolean,
  ): Promise<ReadonlyArray<ListedOffset>> {
    return this.ask(leader, (link) => requestOffsets(link, partitions, time, committed));
  }

  fetch(leader: number, request: FetchRequest): Promise<ReadonlyArray<Fetched>> {
    return this.ask(leader, (link) => requestRecords(link, request));
  }

  /** The node that coordinates a group or a transactional id. */
  async coordinator(coordinatorType: number, name: string): Promise<number> {
    await this.metadata([]);
    const find = ({ broker }: Link) => (broker as Finder).findGroupCoordinator({ groupId: name, coordinatorType });
    return (await this.#ask(this.#lastAnswered, find)).coordinator.nodeId;
  }

  /** Asks the node that passes requests on to the controller. `Calls` are those of a kafkajs broker. */
  async askController<Calls, A>(call: (broker: Calls, brokerCount: number) => Promise<A>): Promise<A> {
    const { controller, nodes } = await this.metadata([]);
    return this.ask(controller, ({ broker }) => call(broker as Calls, nodes.size));
  }

  /** Asks a node that the last metadata has named. */
  ask<A>(node: number, request: (link: Link) => Promise<A>): Promise<A> {
    return this.#ask(this.#nodes.get(node), request);
  }

  /** Explains a broker's error code, for the topic or partition that is named. */
  refusal(code: number, subject?: string): TailraceError {
    const error = this.#driver.errorOf(STALE_TOPIC_ID.includes(code) ? codes.unknownTopic : code);
    const { kind, problem, hint } = kafkaFailure(error, this.#settings);
    return new TailraceError({ kind, problem: subject ? `${problem} (${subject})` : problem, hint, cause: error });
  }

  async #ask<A>(endpoint: Endpoint | undefined, request: (link: Link) => Promise<A>): Promise<A> {
    if (endpoint === undefined) throw this.refusal(codes.noLeader);
    const address = addressOf(endpoint);
    const opening = this.#links.get(address) ?? this.#driver.link(endpoint);
    this.#links.set(address, opening);
    let link: Link | undefined;
    try {
      return await request(link = await opening);
    } catch (error) {
      // After a timeout the socket may be dead without knowing it, so a link is kept only if the broker has answered.
      if (link === undefined || codeOf(error) === undefined) {
        if (this.#links.get(address) === opening) this.#links.delete(address);
        link?.close();
      }
      throw kafkaFailure(error, this.#settings);
    }
  }
}
