import { type Fields, setField } from "../values.ts";
import { jdkForm } from "./jdk.ts";
import { Flag, type Form, type JavaClass, simpleName, sourceName } from "./model.ts";
import { scalaForm } from "./scala.ts";

/** How the objects of a class become plain data. */
export function formOf(type: JavaClass): Form {
  for (let current: JavaClass | null = type; current !== null; current = current.parent) {
    const form = jdkForm(current) ?? scalaForm(current);
    if (form !== undefined) return form;
    // Only a subclass that adds no data can pass for its superclass.
    const { fieldNames, flags } = current.lineage.at(-1)!;
    if (fieldNames.length > 0 || flags & (Flag.customData | Flag.externalizable)) break;
  }
  return fieldsForm(type);
}

/** An object of all fields, with what the classes wrote themselves under `$data`. */
function fieldsForm(type: JavaClass): Form {
  const declared = type.lineage.flatMap(({ name: owner, fieldNames }) => fieldNames.map((name) => ({ owner, name })));
  const fields = declared.map(({ owner, name }, slot) => {
    const key = sourceName(name);
    const winner = type.slots.get(key)!;
    if (winner === slot) return { key, slot, hiddenBy: -1 };
    // A field that Scala specialized for a primitive leaves the general one unused.
    return declared[winner].name.endsWith("$sp") ? [] : { key: `${simpleName(owner)}.${name}`, slot, hiddenBy: winner };
  }).flat();
  const keysSize = fields.reduce((sum, { key }) => sum + key.length, 0) >> 4;
  return (object, reducer) => {
    const { values, custom } = object;
    const plain: Fields = {};
    reducer.spend(keysSize, object);
    for (let index = 0; index < fields.length; index++) {
      const { key, slot, hiddenBy } = fields[index];
      const value = values[slot];
      if (value === undefined || (hiddenBy >= 0 && value === values[hiddenBy])) continue;
      setField(plain, key, reducer.plain(value));
    }
    if (custom !== undefined) plain[type.slots.has("$data") ? "$$data" : "$data"] = reducer.list(custom);
    return plain;
  };
}
