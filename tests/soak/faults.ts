// The schedule of faults. The seed fixes their order and the pauses; how long a restart takes is up to the machine.
import { createHash } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Runner } from "./runner.ts";
import type { Server } from "./servers.ts";

/** The last processes live through the rest, so that their memory and handles mean something. */
const SHARE_WITH_KILLS = 0.4;

export interface Schedule {
  readonly seed: number;
  readonly durationMs: number;
  readonly servers: Server[];
  readonly runners: Runner[];
  readonly slowFlag: string;
  /** Told of each fault as it begins. */
  readonly note: (fault: string) => void;
}

type Random = () => number;
type Fault = () => Promise<void>;

/** Takes longer than `durationMs` if it must, until each server has had both kinds of restart. */
export async function inflictFaults(schedule: Schedule): Promise<void> {
  const over = new AbortController();
  await Promise.all([killAndRestart(schedule).finally(() => over.abort()), slowSpells(schedule, over.signal)]);
}

async function killAndRestart({ seed, durationMs, servers, runners, note }: Schedule): Promise<void> {
  const began = Date.now();
  const elapsedShare = (): number => (Date.now() - began) / durationMs;
  const pauses = randomOf(seed, "pauses");
  const pause = (): Promise<void> => sleep((0.2 + pauses()) * Math.min(20_000, durationMs / 40));

  const kills = runners.flatMap((runner) =>
    (["SIGKILL", "SIGTERM"] as const).map((signal): Fault => async () => {
      if (elapsedShare() >= SHARE_WITH_KILLS) return;
      note(`${runner.name} ${signal}`);
      await runner.end(signal);
      await runner.start();
    })
  );
  const restarts = servers.flatMap((server) =>
    (["kill", "stop"] as const).map((how): Fault => async () => {
      note(`${server.name} ${how}`);
      await server[how]();
      await sleep(pauses() * 5000);
      await server.restart();
    })
  );
  const nextKill = dealer(kills, randomOf(seed, "kills"));
  const nextRestart = dealer(restarts, randomOf(seed, "restarts"));

  for (let round = 0; round < restarts.length || elapsedShare() < 1; round++) {
    // The first round has every kind of kill, so that a short run has them too.
    for (let left = round === 0 ? kills.length : 2; left > 0 && elapsedShare() < SHARE_WITH_KILLS; left--) {
      await pause().then(nextKill());
    }
    await pause().then(nextRestart());
  }
}

/** Beside the other faults, so that those also meet a backlog. */
async function slowSpells({ seed, durationMs, slowFlag, note }: Schedule, over: AbortSignal): Promise<void> {
  const random = randomOf(seed, "slow spells");
  const spell = (scale: number): Promise<boolean> =>
    sleep((0.5 + random()) * scale * Math.min(30_000, durationMs / 15), true, { signal: over }).catch(() => false);
  while (await spell(3)) {
    note("slow spell");
    writeFileSync(slowFlag, "");
    await spell(1);
    rmSync(slowFlag);
  }
}

/** Gives every card once in a random order, and then again. */
function dealer<A>(cards: A[], random: Random): () => A {
  const deck: A[] = [];
  return () => {
    if (deck.length === 0) deck.push(...cards);
    return deck.splice(Math.floor(random() * deck.length), 1)[0];
  };
}

function randomOf(seed: number, purpose: string): Random {
  let draws = 0;
  return () => createHash("sha256").update(`${seed} ${purpose} ${draws++}`).digest().readUInt32BE() / 2 ** 32;
}
