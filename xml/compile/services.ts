import type { Service } from "./model.ts";

/** The services of one thread. They last while a step that uses them is open. */
export class Services {
  readonly #declared: ReadonlyMap<string, Service>;
  readonly #made = new Map<string, unknown>();
  #users = 0;

  constructor(declared: ReadonlyMap<string, Service>) {
    this.#declared = declared;
  }

  enter(): void {
    this.#users++;
  }

  leave(): void {
    if (--this.#users === 0) this.#made.clear();
  }

  /** Makes a processor known as a service. */
  offer(id: string, processor: unknown): void {
    if (!this.#declared.has(id)) this.#made.set(id, processor);
  }

  get(id: string): unknown {
    const declared = this.#declared.get(id);
    if (declared && !this.#made.has(id)) this.#made.set(id, declared.make());
    return this.#made.has(id) ? this.#made.get(id) : this.#standIn(id);
  }

  /** For a processor that starts later than its user. */
  #standIn(id: string): unknown {
    const target = (): Record<PropertyKey, unknown> => Object(this.#made.get(id));
    return new Proxy({}, {
      has: (_, name) => name in target(),
      get(_, name) {
        const member = target()[name];
        return typeof member === "function" ? member.bind(target()) : member;
      },
    });
  }
}
