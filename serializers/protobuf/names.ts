import { basename } from "node:path";
import type { ProtoFile } from "./files.ts";
import type { Message } from "./model.ts";

/** Gives the message types that a manifest can mean: usually one or none. */
export type TypesByManifest = (manifest: string) => ReadonlyArray<Message>;

/** Knows each message by its generated classes; failing that by its protobuf name, and then by its name alone. */
export function typesByManifest(files: ReadonlyArray<ProtoFile>, types: ReadonlyMap<string, Message>): TypesByManifest {
  const [classes, fullNames, shortNames] = [0, 1, 2].map(() => new Map<string, Set<Message>>());
  const add = (names: Map<string, Set<Message>>, name: string, type: Message): void =>
    void names.set(name, (names.get(name) ?? new Set()).add(type));
  const declaring = new Map(files.flatMap((file) => file.messages.map((name) => [dotted(file.package, name), file])));

  for (const [name, type] of types) {
    add(fullNames, name, type);
    const parts = name.split(".");
    const file = parts.map((_, index) => declaring.get(parts.slice(0, index + 1).join("."))).find(Boolean);
    if (file === undefined) {
      if (name.startsWith("google.protobuf.")) add(classes, `com.${name}`, type);
      continue;
    }
    const inPackage = name.slice(file.package === "" ? 0 : file.package.length + 1);
    for (const owner of ownersOf(file)) add(classes, dotted(owner, inPackage), type);
    for (const short of [inPackage, parts.at(-1)!]) add(shortNames, short, type);
  }
  return (manifest) => {
    const name = manifest.slice(manifest.lastIndexOf("/") + 1).replaceAll("$", ".");
    return [...classes.get(name) ?? fullNames.get(name) ?? shortNames.get(name) ?? []];
  };
}

function dotted(...parts: string[]): string {
  return parts.filter((part) => part !== "").join(".");
}

/** The packages and outer classes in which protoc and ScalaPB put the classes of a file. */
function ownersOf({ path, options, package: protoPackage }: ProtoFile): string[] {
  const stem = basename(path).replace(/\.proto$/, "");
  const java = String(options.java_package ?? protoPackage);
  const scala = String(options["(scalapb.options).package_name"] ?? java);
  const camel = stem.replace(/(?:^|[^a-z\d]+|(?<=\d))([a-z]?)/gi, (_, letter: string) => letter.toUpperCase());
  // protoc adds OuterClass if a type has the file's name, and Proto from edition 2024 on.
  const outer = options.java_outer_classname === undefined
    ? [camel, `${camel}OuterClass`, `${camel}Proto`]
    : [String(options.java_outer_classname)];
  return [java, ...outer.map((name) => dotted(java, name)), scala, dotted(scala, stem.replace(/[-.]/g, "_"))];
}
