// What one frame of Akka's classic remoting holds.
import type { StoredPayload } from "../../../core/serializer.ts";
import { dataError } from "../../../serializers/limits.ts";
import { encodeMessage, Message } from "../protobuf.ts";

/** An actor system's address. `protocol` is `tcp` or `ssl.tcp`. */
export interface Address {
  readonly system: string;
  readonly host: string;
  readonly port: number;
  readonly protocol: string;
}

/** A message between two actors. With `selection`, the recipient is a root from which those names lead on. */
export interface Envelope {
  readonly recipient: string;
  readonly selection?: ReadonlyArray<string>;
  readonly sender?: string;
  readonly message: StoredPayload;
}

export type Pdu =
  | { readonly kind: "associate"; readonly origin: Address; readonly uid: number; readonly cookie?: string }
  | { readonly kind: "heartbeat" | "disassociate" }
  | { readonly kind: "envelope"; readonly envelope: Envelope };

const ASSOCIATE = 1, HEARTBEAT = 3, SHUTTING_DOWN = 4;
const SELECTION_SERIALIZER = 6;
const CHILD_NAME = 1;

export function rootPathOf({ protocol, system, host, port }: Address): string {
  return `akka.${protocol}://${system}@${host}:${port}/`;
}

export function encodePdu(pdu: Pdu): Uint8Array {
  if (pdu.kind === "envelope") return encodeMessage([[1, encodeMessage([[2, encodeEnvelope(pdu.envelope)]])]]);
  if (pdu.kind !== "associate") {
    return encodeMessage([[2, encodeMessage([[1, pdu.kind === "heartbeat" ? HEARTBEAT : SHUTTING_DOWN]])]]);
  }
  const { system, host, port, protocol } = pdu.origin;
  const origin = encodeMessage([[1, system], [2, host], [3, port], [4, protocol]]);
  const handshake = encodeMessage([[1, origin], [2, BigInt(pdu.uid)], [3, pdu.cookie]]);
  return encodeMessage([[2, encodeMessage([[1, ASSOCIATE], [2, handshake]])]]);
}

function encodeEnvelope({ recipient, selection, sender, message }: Envelope): Uint8Array {
  const { raw, serializerId, manifest } = message;
  const steps = selection?.map((name) => [3, encodeMessage([[1, CHILD_NAME], [2, name]])] as const);
  const serialized = steps === undefined ? encodeMessage([[1, raw], [2, serializerId], [3, manifest]]) : encodeMessage([
    [1, encodeMessage([[1, raw], [2, serializerId], ...steps, [4, manifest], [5, 0]])],
    [2, SELECTION_SERIALIZER],
  ]);
  const actor = (path?: string): Uint8Array | undefined => path === undefined ? path : encodeMessage([[1, path]]);
  return encodeMessage([[1, actor(recipient)], [2, serialized], [4, actor(sender)]]);
}

/** The peer's uid is of no use here, and reads as 0. */
export function decodePdu(frame: Uint8Array): Pdu {
  const pdu = new Message("Akka frame", frame);
  if (pdu.has(1)) {
    const container = pdu.message(1);
    // A lone acknowledgement is only a sign of life.
    return container.has(2)
      ? { kind: "envelope", envelope: decodeEnvelope(container.message(2)) }
      : { kind: "heartbeat" };
  }
  const control = pdu.message(2);
  if (!control.has(1)) throw dataError("Invalid Akka frame: it holds neither a message nor a command");
  if (control.int32(1) !== ASSOCIATE) return { kind: control.int32(1) === HEARTBEAT ? "heartbeat" : "disassociate" };
  const handshake = control.message(2);
  const address = handshake.message(1);
  const origin = { system: address.text(1), host: address.text(2), port: address.int32(3), protocol: address.text(4) };
  return { kind: "associate", origin, uid: 0, cookie: handshake.has(3) ? handshake.text(3) : undefined };
}

function decodeEnvelope(envelope: Message): Envelope {
  const path = { recipient: envelope.message(1).text(1), sender: envelope.message(4).text(1) || undefined };
  const outer = envelope.message(2);
  if (outer.int32(2) !== SELECTION_SERIALIZER) {
    return { ...path, message: { raw: outer.bytes(1), serializerId: outer.int32(2), manifest: outer.text(3) } };
  }
  const inner = outer.message(1);
  const message = { raw: inner.bytes(1), serializerId: inner.int32(2), manifest: inner.text(4) };
  return { ...path, message, selection: inner.messages(3).map((step) => step.text(2)) };
}
