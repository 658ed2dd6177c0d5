import { readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, normalize, resolve, sep } from "node:path";
import protobuf from "protobufjs";
import { carriedExists, carriedFile, carriedRealPath } from "../../core/carried.ts";
import { messageOf, usageError } from "../../core/errors.ts";

/** What one .proto file declares for itself. In the shared root, the files of a package overwrite each other's options. */
export interface ProtoFile {
  readonly path: string;
  readonly package: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** The names of its outermost messages. */
  readonly messages: ReadonlyArray<string>;
}

/** Parsed files, with the imports that were not found. Those do no harm if they only declare options. */
export interface ProtoFiles {
  readonly root: protobuf.Root;
  readonly files: ReadonlyArray<ProtoFile>;
  readonly missing: ReadonlyArray<string>;
}

const MAX_FILE_MIB = 16;
/** protobufjs drops whatever is named `__proto__`, so it gets to see this name. */
export const PROTO_STAND_IN = "__proto__stand_in";
/** The option that has the text of a wide default. */
export const WIDE_DEFAULT = "wide_default";

/** Parses files, or all .proto files below folders, and what they import. */
export function readProtoFiles(paths: ReadonlyArray<string>): ProtoFiles {
  const given = paths.flatMap((path) => carriedFile("proto files", path, filesAt));
  const root = new protobuf.Root();
  const files: ProtoFile[] = [];
  const missing = new Set<string>();
  const bundled = new Set<string>();
  const queue = new Set(given.map(carriedRealPath));
  for (const path of queue) {
    const { imports, ...file } = parseFile(path, root);
    files.push(file);
    for (const name of imports) {
      if (protobuf.common.get(name)) bundled.add(name);
      else {
        const found = findImport(name, path, given);
        if (found === undefined) missing.add(name);
        else queue.add(carriedRealPath(found));
      }
    }
  }
  for (const name of bundled) root.addJSON(protobuf.common.get(name)!.nested!);
  return { root, files, missing: [...missing] };
}

function filesAt(given: string): string[] {
  const path = resolve(given);
  if (!carriedExists(path)) {
    throw usageError(`The .proto file ${path} does not exist`, "Give a .proto file or a folder of them");
  }
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".proto"));
  if (names.length === 0) throw usageError(`The folder ${path} has no .proto file`, "Give the folder that has them");
  return names.sort().map((name) => join(path, name));
}

function findImport(name: string, importer: string, given: ReadonlyArray<string>): string | undefined {
  const above = foldersUp(importer).map((folder) => join(folder, name));
  const named = given.filter((path) => path.endsWith(sep + normalize(name)));
  // An import such as "common.proto" from orders/common.proto means another file of that name.
  return [...above, ...named, ...given.map((path) => join(dirname(path), name))]
    .find((path) => path !== importer && carriedExists(path));
}

function foldersUp(path: string): string[] {
  return dirname(path) === path ? [] : [dirname(path), ...foldersUp(dirname(path))];
}

function parseFile(path: string, root: protobuf.Root): ProtoFile & { imports: string[] } {
  try {
    const source = carriedFile("proto", path, textOf)
      .replace(/\b__proto__\b/g, PROTO_STAND_IN)
      // protobufjs reads a default as a number, so a wide one would lose digits.
      .replace(
        /([[,]\s*default\s*=\s*)(-?[1-9]\d{15,}|-?0x[\da-f]{13,})(?=\s*[\],])/gi,
        `$1 0, ${WIDE_DEFAULT} = "$2"`,
      );
    const alone = protobuf.parse(source, { keepCase: true });
    const own = alone.package ? alone.root.define(alone.package) : alone.root;
    // The well-known types always come from protobufjs, whose field names their views rely on.
    const bundled = protobuf.common.get(`google/protobuf/${path.split(sep).at(-1)}`) &&
      alone.package === "google.protobuf";
    if (bundled) return { path, package: "", options: {}, messages: [], imports: [] };
    protobuf.parse(source, root, { keepCase: true });
    return {
      path,
      package: alone.package ?? "",
      options: own.options ?? {},
      messages: own.nestedArray.filter((item) => item instanceof protobuf.Type).map((type) => type.name),
      imports: [...alone.imports ?? [], ...alone.weakImports ?? []],
    };
  } catch (error) {
    const problem = messageOf(error).replace(/\p{Cc}/gu, "?").replace(/'([^']{60})[^']+'/, "'$1…'");
    throw usageError(
      `Cannot read ${path}: ${problem.replace("'null'", "at the end of the file")}`,
      problem.startsWith("duplicate name")
        ? "Give only one of the files that declare this name"
        : "Give the text of a .proto file that protoc accepts",
    );
  }
}

function textOf(path: string): string {
  if (statSync(path).size > MAX_FILE_MIB * 2 ** 20) throw new Error(`it is over the limit of ${MAX_FILE_MIB} MiB`);
  const bytes = readFileSync(path);
  // A file begins with a byte-order mark or an ASCII character, which in UTF-16 has one zero byte.
  const encoding = bytes[0] === 0xff || bytes[1] === 0
    ? "utf-16le"
    : bytes[0] === 0xfe || bytes[0] === 0
    ? "utf-16be"
    : "utf-8";
  // Not strict: names are ASCII, so a legacy code page shows only in comments.
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.includes("\0")) throw new Error("it is not text in UTF-8 or UTF-16");
  return text.replace(/\r\n?/g, "\n").replaceAll("\ufeff", "");
}
