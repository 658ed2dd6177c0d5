import { randomBytes } from "node:crypto";
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import type { Sink, SinkContext, SinkWriter, TaskSinkContext } from "../../../core/sink.ts";
import type { Format } from "../formats.ts";
import { checkFolderOf, writing } from "../staged_file.ts";
import { isPartsCommit, type PartsCommit } from "./commit.ts";
import { type Part, PartsFolder, PROBE, SHARE_STORAGE } from "./folder.ts";
import { isFolder, partExtension } from "./names.ts";

type Writer = SinkWriter<unknown, unknown>;
type Opening<A> = Effect.Effect<A, TailraceError, Scope.Scope>;

/** A sink of one file, from which a sink of parts is made. */
export interface SingleFile<Commit> {
  readonly target: string;
  readonly format: Format;
  /** The sink's own option. */
  readonly overwrite: boolean | undefined;
  /** Opens a writer of the same format at any path. */
  readonly open: (path: string, context: SinkContext) => Opening<Writer>;
  /** The size of the file once a commit is applied, or `undefined` if it has no rows yet. May throw a refusal. */
  readonly sizeAfter: (commit: Commit) => number | undefined;
}

/** Writes one file, or a folder of parts on a cluster and in any run that resumes such a folder. */
export function fileOrParts<Commit>(file: SingleFile<Commit>): Pick<Sink<unknown>, "open" | "inTasks"> {
  return {
    open: (context) => openEither(file, { ...context, overwrite: context.overwrite || file.overwrite === true }),
    inTasks: { open: (context) => openInTask(file, context) },
  };
}

function openEither<Commit>(file: SingleFile<Commit>, context: SinkContext): Opening<Writer> {
  return Effect.gen(function* () {
    const { target } = file;
    const scope = yield* Effect.scope;
    const single = yield* Effect.cached(Scope.provide(file.open(target, context), scope));
    yield* writing(target, () => checkFolderOf(target));
    // Otherwise the single file's refusals wait until the checkpoint has shown that it is one.
    if (!context.cluster && !context.endless && !isFolder(target)) yield* single;
    let parts: PartsWriter | undefined;
    const current = Effect.suspend((): Effect.Effect<Writer, TailraceError> => parts ? Effect.succeed(parts) : single);

    const start = Effect.fnUntraced(function* (resumed: unknown) {
      if (!context.cluster && !isPartsCommit(resumed)) return yield* (yield* single).start!(resumed);
      const folder = yield* Effect.acquireRelease(
        writing(target, () => new PartsFolder(target, partExtension(target, file.format), context.overwrite)),
        // Only a named run can have a checkpoint that still needs its prepared stage.
        (folder) => Effect.sync(() => folder.close({ keepPrepared: context.runName !== undefined })),
      );
      parts = partsWriter(file, folder, context, scope);
      if (resumed === undefined || isPartsCommit(resumed)) return yield* writing(target, () => folder.start(resumed));
      const size = yield* writing(target, () => file.sizeAfter(resumed as Commit));
      if (size === undefined) return yield* writing(target, () => folder.start(undefined));
      const earlier = yield* single;
      yield* Effect.andThen(earlier.start!(resumed), earlier.commit!(resumed));
      yield* writing(target, () => folder.startAfterFile(size));
    }, Scope.provide(scope));

    return {
      start,
      write: (values) => Effect.flatMap(current, (writer) => writer.write(values)),
      prepare: (point) => Effect.flatMap(current, (writer) => writer.prepare!(point)),
      // `start` has applied the last commit of a single file that parts follow.
      commit: (prepared) =>
        parts && !isPartsCommit(prepared) ? Effect.void : Effect.flatMap(current, (writer) => writer.commit!(prepared)),
      ...context.cluster && {
        handout: Effect.suspend(() => parts!.handout),
        gather: (receipts) => parts!.gather(receipts),
      },
    } satisfies Writer;
  });
}

type PartsWriter = Required<Pick<Writer, "write" | "prepare" | "commit" | "handout" | "gather">>;

function partsWriter<Commit>(
  file: SingleFile<Commit>,
  folder: PartsFolder,
  context: SinkContext,
  scope: Scope.Scope,
): PartsWriter {
  const attempt = <A>(action: () => A) => writing(file.target, action);
  const stage = attempt(() => folder.stage());
  let own: PartWriter | undefined;
  const ownPart = Effect.gen(function* () {
    return own ??= yield* Scope.provide(openPart(file, yield* stage, context.untouched), scope);
  });
  const takeOwn = Effect.gen(function* () {
    if (own === undefined) return;
    const part = yield* own.finish;
    own = undefined;
    yield* attempt(() => folder.take(part));
  });
  return {
    write: (values) => Effect.flatMap(ownPart, (part) => part.write(values)),
    handout: Effect.map(stage, (stage) => ({ stage })),
    gather: Effect.fnUntraced(function* (receipts) {
      const parts = receipts.filter((receipt) => receipt !== null) as Part[];
      if (parts.length > 0) yield* takeOwn;
      yield* attempt(() => parts.forEach((part) => folder.take(part)));
    }),
    prepare: Effect.fnUntraced(function* ({ last }) {
      // One part without rows lets other programs read an empty result.
      if (last && folder.isEmpty) yield* ownPart;
      yield* takeOwn;
      return yield* attempt(() => folder.prepare());
    }),
    commit: (prepared) => attempt(() => folder.commit(prepared as PartsCommit)),
  };
}

function openInTask<Commit>(file: SingleFile<Commit>, { handout, untouched }: TaskSinkContext) {
  return Effect.gen(function* () {
    const { stage } = handout as { stage: string };
    if (!existsSync(join(stage, PROBE))) {
      return yield* usageError(`An executor cannot see ${stage}, where the parts of the output go`, SHARE_STORAGE);
    }
    const scope = yield* Effect.scope;
    let part: PartWriter | undefined;
    return {
      write: Effect.fnUntraced(function* (values: ReadonlyArray<unknown>) {
        part ??= yield* Scope.provide(openPart(file, stage, untouched), scope);
        yield* part.write(values);
      }),
      finish: Effect.suspend((): Effect.Effect<Part | null, TailraceError> => part?.finish ?? Effect.succeed(null)),
    };
  });
}

type PartWriter = Pick<Writer, "write"> & { readonly finish: Effect.Effect<Part, TailraceError> };

/** A whole small run of the single file's sink, under a name that no other attempt has. */
function openPart<Commit>(file: SingleFile<Commit>, stage: string, untouched: boolean): Opening<PartWriter> {
  return Effect.gen(function* () {
    const name = `${randomBytes(12).toString("hex")}.${partExtension(file.target, file.format)}`;
    const path = join(stage, name);
    const scope = yield* Scope.fork(yield* Effect.scope);
    const context = { runName: undefined, checkpoints: undefined, overwrite: false, endless: false, untouched };
    const writer = yield* Scope.provide(file.open(path, context), scope);
    yield* writer.start!(undefined);
    const finish = Effect.gen(function* () {
      yield* writer.commit!(yield* writer.prepare!({ last: true }));
      yield* Scope.close(scope, Exit.void);
      return { name, size: yield* writing(path, () => statSync(path).size) };
    });
    return { write: (values) => writer.write(values), finish };
  });
}
