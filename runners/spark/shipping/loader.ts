// The two files of a worker: its sealed code, and the plain program that opens it.
import { Buffer } from "node:buffer";
import { createCipheriv, randomBytes } from "node:crypto";

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts a worker's code under a new key, because uploaded files stay on the cluster's disks. */
export function seal(code: string): { bytes: Uint8Array; key: string } {
  const key = randomBytes(32);
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv("aes-256-gcm", key, nonce);
  const body = [cipher.update(code, "utf8"), cipher.final()];
  return { bytes: Buffer.concat([nonce, cipher.getAuthTag(), ...body]), key: key.toString("hex") };
}

/**
 * Run as `RUNTIME LOADER SEALED`. The key follows the last tab of the first line of input. The sealed code is the body
 * of an async function of `require`, which gives only built-in modules, and `tailraceStart`.
 */
export const LOADER: string = String.raw`const builtIn = (name) => process.getBuiltinModule(name);
const fs = builtIn("node:fs");
const { Buffer } = builtIn("node:buffer");

// A runtime's own report can quote the code, and with it a password.
function fail(error) {
  fs.writeSync(2, "error: " + String(error?.message ?? error).slice(0, 900) + "\n");
  process.exit(1);
}
for (const event of ["uncaughtException", "unhandledRejection"]) {
  process.on(event, (error) => process.listenerCount(event) > 1 || fail(error));
}

function readHead() {
  const chunks = [];
  while (!chunks.at(-1)?.includes(10)) {
    const chunk = Buffer.allocUnsafe(65536);
    try {
      const size = fs.readSync(0, chunk, 0, chunk.length, null);
      if (size === 0) break;
      chunks.push(chunk.subarray(0, size));
    } catch (error) {
      if (error.code !== "EAGAIN" && error.code !== "EINTR") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
  return Buffer.concat(chunks);
}

function unseal(sealed, head) {
  const line = head.includes(10) ? head.subarray(0, head.indexOf(10)) : head;
  const start = line.lastIndexOf(9) + 1;
  const key = Buffer.from(line.toString("latin1", start, start + 64), "hex");
  if (key.length !== 32) throw new Error("The worker's first line of input has no key");
  const bodyStart = ${NONCE_BYTES + TAG_BYTES};
  const cipher = builtIn("node:crypto").createDecipheriv("aes-256-gcm", key, sealed.subarray(0, ${NONCE_BYTES}));
  cipher.setAuthTag(sealed.subarray(${NONCE_BYTES}, bodyStart));
  try {
    return Buffer.concat([cipher.update(sealed.subarray(bodyStart)), cipher.final()]).toString();
  } catch {
    throw new Error("The worker's code is damaged, or belongs to another run");
  }
}

function requireBuiltIn(name) {
  const found = builtIn(name);
  if (found !== undefined) return found;
  throw Object.assign(new Error("Cannot find module '" + name + "' on a Spark executor"), { code: "MODULE_NOT_FOUND" });
}

async function main() {
  const head = readHead();
  const code = unseal(fs.readFileSync(process.argv[2]), head);
  const run = (0, eval)('(async function (require, tailraceStart) {"use strict";' + code + "\n})");
  await run(requireBuiltIn, { head, folder: import.meta.dirname });
}

main().catch(fail);
`;
