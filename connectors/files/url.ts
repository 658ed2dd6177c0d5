import type { UrlScheme } from "../../core/url.ts";
import { ndjson } from "./ndjson.ts";

/** The path of an NDJSON file, or `-`. */
export const scheme: UrlScheme = {
  sink: (path, { raw }) => ({ endpoint: ndjson(path, { raw }) }),
};
