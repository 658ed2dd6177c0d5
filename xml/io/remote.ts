import { Buffer } from "node:buffer";
import { connect } from "node:net";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { asUtf8, type TextOptions } from "../../connectors/files/encoding.ts";
import { type Chunks, peek } from "../../connectors/files/input.ts";
import { MAX_LINE_MIB } from "../../connectors/files/text.ts";
import { messageOf, TailraceError } from "../../core/errors.ts";

const LINE_END = /\r\n?|\n/;

/** The lines of an HTTP response or a TCP connection, as they arrive. */
export async function* remoteLines(
  address: URL,
  name: string,
  options: TextOptions,
  signal: AbortSignal,
): AsyncIterable<ReadonlyArray<string>> {
  try {
    const { head, chunks } = await peek(address.protocol === "tcp:" ? tcp(address, signal) : http(address, signal), 2);
    const gzipped = head[0] === 0x1f && head[1] === 0x8b;
    const content = gzipped ? pipeline(Readable.from(chunks), createGunzip(), () => {}) : chunks;
    yield* linesOf((await asUtf8(content, name, options)).chunks);
  } catch (cause) {
    if (cause instanceof TailraceError) throw cause;
    const problem = `Cannot read ${name}: ${messageOf(cause instanceof Error && cause.cause || cause)}`;
    throw new TailraceError({ kind: "failed", problem, hint: "Check the url, the encoding and the server", cause });
  }
}

async function* http(address: URL, signal: AbortSignal): Chunks {
  const url = new URL(address);
  const login = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString("base64");
  const headers = url.username === "" ? undefined : { authorization: `Basic ${login}` };
  url.username = url.password = "";
  const response = await fetch(url, { headers, signal });
  if (!response.ok) {
    await response.body?.cancel();
    throw new Error(`the server answered ${response.status} ${response.statusText}`.trim());
  }
  if (response.body) yield* response.body;
}

async function* tcp({ hostname, port }: URL, signal: AbortSignal): Chunks {
  const socket = connect(Number(port), hostname.replace(/^\[|\]$/g, ""));
  const close = (): void => void socket.destroy();
  signal.addEventListener("abort", close);
  try {
    yield* socket;
  } finally {
    signal.removeEventListener("abort", close);
    close();
  }
}

async function* linesOf(chunks: Chunks): AsyncIterable<ReadonlyArray<string>> {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  let rest = "";
  let afterCr = false;
  for await (const chunk of chunks) {
    const text = decoder.decode(chunk, { stream: true });
    if (text === "") continue;
    const lines = text.slice(afterCr && text[0] === "\n" ? 1 : 0).split(LINE_END);
    afterCr = text.endsWith("\r");
    lines[0] = rest + lines[0];
    if (lines[0].length > MAX_LINE_MIB * 2 ** 20) {
      throw new Error(`a line is longer than the limit of ${MAX_LINE_MIB} MiB`);
    }
    rest = lines.pop()!;
    yield lines;
  }
  rest += decoder.decode();
  if (rest !== "") yield [rest];
}
