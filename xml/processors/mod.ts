import type { Classes } from "../classes.ts";
import { data } from "./data.ts";
import { flow } from "./flow.ts";
import { json } from "./json.ts";
import { lookup } from "./lookup.ts";
import { parsers } from "./parsers.ts";
import { statistics } from "./statistics.ts";

/** The built-in processors and services, other than those that write files. */
export const processors: Classes = { ...data, ...flow, ...json, ...lookup, ...parsers, ...statistics };
