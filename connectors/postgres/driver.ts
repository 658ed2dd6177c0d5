// A static import of a missing package would fail before any code could say how to install it.
import { loadFailure } from "../../core/optional.ts";

export const { default: pg } = await import("pg").catch((cause) => Promise.reject(loadFailure("pg", cause)));
