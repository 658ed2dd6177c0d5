/** A payload as a journal stores it. */
export interface StoredPayload {
  readonly serializerId: number;
  readonly manifest: string;
  readonly raw: Uint8Array;
}

/**
 * Reads, and perhaps writes, one payload format. It is chosen by `id`, by `manifest`, or by both; the most specific
 * match wins, and a user's serializer wins over a built-in one.
 */
export interface Serializer {
  /** The Akka serializer id. */
  readonly id?: number;
  /** A manifest, with or without its `#version`. */
  readonly manifest?: string;
  /** Gives plain data, or throws. */
  readonly decode: (bytes: Uint8Array, manifest: string) => unknown;
  /**
   * A shortcut for `decode` that builds only these fields of an object. `undefined` means that `decode` must do it.
   * @internal
   */
  readonly pick?: (bytes: Uint8Array, fields: ReadonlyArray<string>) => unknown;
  /** Needed only to write changed events to a journal. */
  readonly encode?: (value: unknown, manifest: string) => Uint8Array;
  /** For a format that names the type inside its bytes. Default: the manifest without its `#version`. */
  readonly typeOf?: (bytes: Uint8Array, manifest: string) => string;
}
