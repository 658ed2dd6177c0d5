import { CustomData } from "./custom_data.ts";
import type { Form, JavaClass, JavaObject } from "./model.ts";

/** A form, the class names that it fits, and a field that the class must have for it to fit. */
export type Rule = readonly [names: RegExp, form: Form, field?: string];

/** The form of the first rule that fits a class. */
export function findForm(rules: ReadonlyArray<Rule>, type: JavaClass): Form | undefined {
  return rules.find(([names, , field]) => names.test(type.name) && (field === undefined || type.slots.has(field)))?.[1];
}

/** A wrapper that stands for one of its fields. */
export function unwrapped(name: string, otherName?: string): Form {
  return (object, reducer) => reducer.plain(object.field(name, otherName));
}

/** A list whose custom data is some bytes, a count and the elements. */
export function countedList(bytesBefore: number): Form {
  return (object, reducer) => {
    const data = new CustomData(object).skip(bytesBefore);
    return reducer.list(data.rest(data.int()));
  };
}

/** A map whose custom data is some bytes, a count and the keys and values. */
export function countedMap(bytesBefore: number): Form {
  return (object, reducer) => {
    const data = new CustomData(object).skip(bytesBefore);
    return reducer.map(data.rest(data.int() * 2));
  };
}

/** A list that fills the start of an array. */
export function arrayStart(array: string, length: string): Form {
  return (object, reducer) => reducer.list(firstOf(object, object.object(array).values, object.integer(length)));
}

/** The first elements, which `owner` declares to be there. */
export function firstOf(owner: JavaObject, elements: unknown[], count: number): unknown[] {
  return count >= 0 && count <= elements.length ? elements.slice(0, count) : owner.fail("is longer than its array");
}
