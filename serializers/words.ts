let memory: ArrayBufferLike | undefined;
let view: DataView = new DataView(new ArrayBuffer(0));

/**
 * A view of all the memory that some bytes lie in, to read them four at a time. Neighbouring payloads share their
 * memory, and making a view costs more than reading one of them.
 */
export function wordsAround({ buffer }: Uint8Array): DataView {
  return buffer === memory ? view : view = new DataView(memory = buffer);
}
