import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { createHash } from "node:crypto";
import { homedir } from "node:os";
import { join } from "node:path";
import process from "node:process";

const root = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "tailrace");

/**
 * The cache folder that `build` fills from `inputs`. It appears by a rename, so an interrupted or concurrent build
 * never leaves half of one.
 */
export async function cached(name: string, inputs: unknown, build: (folder: string) => Promise<void>): Promise<string> {
  const digest = createHash("sha256").update(JSON.stringify(inputs)).digest("hex").slice(0, 12);
  const folder = join(root, `${name}-${digest}`);
  if (existsSync(folder)) return folder;
  await mkdir(root, { recursive: true });
  const draft = await mkdtemp(`${folder}.draft-`);
  try {
    await build(draft);
    await rename(draft, folder).catch((error) => {
      if (!existsSync(folder)) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  return folder;
}
