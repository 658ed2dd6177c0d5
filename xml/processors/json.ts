// The processors that read and print JSON.

import { messageOf } from "../../core/errors.ts";
import type { Classes, Item } from "../classes.ts";
import { parseJsonObject } from "../io/json_parse.ts";
import { jsonText } from "../io/json_text.ts";
import { javaText } from "../java_text.ts";
import { acting, conditioned, log } from "./shared.ts";

export const json: Classes = {
  "stream.data.PrintJSON": conditioned(() => (context) => (item) => context.print(jsonText(item))),

  "stream.parser.ParseJSON": acting((parameters) => {
    const key = parameters.text("key") ?? "@json";
    const prefix = parameters.text("prefix") ?? "";
    const remove = parameters.boolean("remove", false);
    return (context) => (item) => {
      const value = item.get(key);
      if (value === undefined || value === null) return;
      let members: Item;
      try {
        members = parseJsonObject(javaText(value));
      } catch (error) {
        return log(context, `the value of ${key} stays as it is, since it is no JSON object: ${messageOf(error)}`);
      }
      for (const [name, member] of members) item.set(prefix + name, member);
      if (remove && !members.has(key)) item.delete(key);
    };
  }),
};
