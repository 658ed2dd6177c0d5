// The report as text. Numbers stand before names, which can be of any width.
import type { Fault } from "../../core/url.ts";
import { harmless } from "../printable.ts";
import type { Inspection } from "./inspection.ts";
import { shapeText } from "./notation.ts";
import { clipped, indented, wrapped } from "./text.ts";
import type { TypeReport } from "./types.ts";

type Row = readonly [count: number, text: string];

export function reportText(found: Inspection): string {
  const { largestIds, types, eventsOfUnlistedTypes, faults } = found;
  const typeRows = types.map((type): Row => [type.events, typeText(type)]);
  if (eventsOfUnlistedTypes > 0) typeRows.push([eventsOfUnlistedTypes, "of further types"]);
  const idWidth = Math.min(48, Math.max(...largestIds.map(({ persistenceId }) => name(persistenceId).length)));
  const idRows = largestIds.map(({ persistenceId, events, firstSequenceNr, lastSequenceNr }): Row => [
    events,
    `${name(persistenceId).padEnd(idWidth)}  ${firstSequenceNr} to ${lastSequenceNr}`,
  ]);
  const width = [...typeRows.map(([count]) => count), found.events, ...faults.map(({ count }) => count)]
    .reduce((widest, count) => Math.max(widest, grouped(count).length), 0) + 2;
  const section = (title: string, rows: ReadonlyArray<Row>): string | false =>
    rows.length > 0 && [
      title,
      ...rows.map(([count, text]) => grouped(count).padStart(width) + indented(text, width + 2).slice(width)),
    ].join("\n");
  return [
    overview(found),
    section("Largest ids, with their sequence numbers", idRows),
    section("Event types", typeRows),
    section("Faults", faults.map((fault) => [fault.count, faultText(fault)])) ||
    (found.stoppedBy === null && "No faults found"),
    found.stoppedBy !== null && "This covers only what could be read",
  ].filter(Boolean).join("\n\n");
}

function overview({ facts, events, eventsWithoutId, persistenceIds, timeSpan }: Inspection): string {
  const rows = Object.entries(facts).map(([key, value]) => [
    key.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace(/^./, (c) => c.toUpperCase()),
    typeof value === "string" ? value : typeof value === "number" ? grouped(value) : JSON.stringify(value),
  ]);
  const unnamed = eventsWithoutId > 0 ? ` (${grouped(eventsWithoutId)} without an id and sequence number)` : "";
  rows.push(["Events", grouped(events) + unnamed]);
  if (facts.logId === undefined) rows.push(["Persistence ids", grouped(persistenceIds)]);
  if (timeSpan) rows.push(["Time span", `${timeSpan.first} to ${timeSpan.last}`]);
  const width = Math.max(...rows.map(([label]) => label.length));
  return rows.map(([label, value]) => harmless(`${label.padEnd(width)}  ${value}`)).join("\n");
}

function typeText({ type, serializers, manifests, undecodable, shape }: TypeReport): string {
  const notes = serializers.map(({ id, name, events }) =>
    (name === null ? `serializer ${id}` : `${name} (${id})`) + (serializers.length > 1 ? ` × ${grouped(events)}` : "")
  );
  if (manifests.some((manifest) => manifest !== type)) {
    const short = manifests.map((manifest) => manifest.startsWith(type) ? manifest.slice(type.length) : manifest);
    notes.push(`versions ${short.map((version) => name(version || "#1")).join(" ")}`);
  }
  if (undecodable > 0) notes.push(`${grouped(undecodable)} undecodable`);
  const title = type === "" ? "(no type)" : name(type);
  return `${title}${notes.length > 0 ? `  [${notes.join(", ")}]` : ""}\n${indented(shapeText(shape), 2)}`;
}

function faultText({ kind, count, examples, hint }: Fault): string {
  const lines = examples.map((example) => `- ${harmless(clipped(example, 600))}`);
  if (count > examples.length) lines.push(`- and ${grouped(count - examples.length)} more`);
  return `${harmless(kind)}\n${indented([...lines, wrapped(harmless(hint))].join("\n"), 2)}`;
}

function name(text: string): string {
  return text.trim() === "" ? JSON.stringify(harmless(clipped(text, 200))) : harmless(clipped(text, 200));
}

function grouped(count: number): string {
  return count.toLocaleString("en-US");
}
