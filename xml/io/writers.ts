import type { Item, ProcessorClass } from "../classes.ts";
import { compiled, referenceHint, template } from "../expressions/values.ts";
import { javaText } from "../java_text.ts";
import { keysOf, lenientCondition, processor, subset } from "../processors/shared.ts";
import { jsonText } from "./json_text.ts";
import { OutputFile } from "./output_file.ts";
import { atElement, filePath } from "./source_url.ts";

const writer = (load: ProcessorClass["load"]): ProcessorClass => processor(load, { staysTogether: true });

/** `stream.io.CsvWriter`. It quotes nothing, as `CsvStream` reads no quotes. */
export const csvWriter: ProcessorClass = writer((parameters) => {
  const url = parameters.required("url").trim();
  if (/^(?!file:)[a-z][a-z\d]+:/i.test(url)) parameters.fail("The url is not that of a file", "Write file:PATH");
  const pathOf = compiled(parameters, "url", referenceHint, () => template(filePath(url)));
  const select = keysOf(parameters) ?? ((item: Item) => [...item.keys()]);
  const holds = lenientCondition(parameters);
  const separator = parameters.text("separator") ?? ",";
  const header = parameters.boolean("header", true);
  const append = parameters.boolean("append", false);
  /** The last header of each file begun, so that a return to one adds to it. */
  const begun = new Map<string, string | undefined>();
  return (context) => {
    let current: { readonly path: string; readonly file: OutputFile } | undefined;
    const close = (): void => {
      const last = current;
      current = undefined;
      if (last === undefined) return;
      begun.set(last.path, last.file.header);
      last.file.close();
    };
    const open = (path: string): OutputFile => {
      close();
      if (stepsUp(path) > stepsUp(filePath(url))) {
        parameters.fail(
          `An item leads the url out of its folder, to ${path}`,
          'Remove ".." from the values in the url',
        );
      }
      const file = atElement(parameters, () => OutputFile.open(path, append || begun.has(path)));
      file.header ??= begun.get(path);
      current = { path, file };
      return file;
    };
    return {
      process(item) {
        if (holds?.(item, context) === false) return item;
        const path = pathOf(item, context);
        const file = current?.path === path ? current.file : open(path);
        const keys = select(item);
        const names = header ? keys.join(separator) : undefined;
        if (names !== undefined && names !== file.header) file.writeLine(oneLine(file.header = names));
        file.writeLine(oneLine(keys.map((key) => javaText(item.get(key))).join(separator)));
        return item;
      },
      finish: close,
    };
  };
});

/** `stream.io.JSONWriter`. */
export const jsonWriter: ProcessorClass = writer((parameters) => {
  const path = filePath(parameters.required("url").trim());
  const select = keysOf(parameters);
  const holds = lenientCondition(parameters);
  return (context) => {
    const file = atElement(parameters, () => OutputFile.open(path, false));
    return {
      process(item) {
        if (holds?.(item, context) !== false) file.writeLine(jsonText(select ? subset(item, select(item)) : item));
        return item;
      },
      finish: () => file.close(),
    };
  };
});

/** `stream.io.LineWriter`. */
export const lineWriter: ProcessorClass = writer((parameters) => {
  const path = filePath(parameters.required("file"));
  const format = parameters.required("format").replace(/%(?!\{)/g, "");
  const lineOf = compiled(parameters, "format", referenceHint, () => template(format, ""));
  const append = parameters.boolean("append", false);
  const escape = parameters.boolean("escapeNewlines", true);
  return (context) => {
    const file = atElement(parameters, () => OutputFile.open(path, append));
    return {
      process(item) {
        const line = lineOf(item, context);
        file.writeLine(escape ? oneLine(line) : line);
        return item;
      },
      finish: () => file.close(),
    };
  };
});

function oneLine(text: string): string {
  return text.replaceAll("\n", "\\n");
}

function stepsUp(path: string): number {
  return path.split(/[\\/]/).filter((part) => part === "..").length;
}
