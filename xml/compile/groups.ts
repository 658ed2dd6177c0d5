import { type Model, type Process, processorsOf, servicesOf, targetsOf } from "./model.ts";

/** The processes that run in one step: a single one, or all those of a cycle of queues. */
export interface Group {
  readonly members: ReadonlyArray<Process>;
  /** The queues that its members both write and read. */
  readonly inner: ReadonlySet<string>;
  readonly targets: ReadonlySet<string>;
}

/** The groups, each after those that write to it. */
export function groupsOf(processes: ReadonlyArray<Process>): Group[] {
  const writers = new Map<string | undefined, Process[]>();
  for (const process of processes) {
    for (const id of targetsOf(process)) writers.set(id, [...writers.get(id) ?? [], process]);
  }
  // Tarjan's algorithm for strongly connected components.
  const groups: Group[] = [];
  const stack: Process[] = [];
  const depths = new Map<Process, number>();
  function visit(process: Process): number {
    if (depths.has(process)) return depths.get(process)!;
    const depth = stack.push(process) - 1;
    depths.set(process, depth);
    const lowest = Math.min(depth, ...(writers.get(process.input) ?? []).map(visit));
    if (lowest < depth) return lowest;
    const members = stack.splice(depth).sort((a, b) => processes.indexOf(a) - processes.indexOf(b));
    for (const member of members) depths.set(member, Infinity);
    const targets = new Set(members.flatMap((member) => [...targetsOf(member)]));
    const inner = new Set(members.flatMap(({ input }) => input !== undefined && targets.has(input) ? [input] : []));
    groups.push({ members, targets, inner });
    return Infinity;
  }
  processes.forEach(visit);
  return groups;
}

/** Why threads would change what the copies of a process do, if they would. */
export function reasonToStay(process: Process, { services, processes }: Model): string | undefined {
  const used = new Set(processes.flatMap(processorsOf).flatMap(servicesOf));
  for (const processor of processorsOf(process)) {
    const { id, element, staysTogether } = processor;
    if (staysTogether) return `the copies of <${element.name}> would get in each other's way`;
    const shared = servicesOf(processor).find((id) => !services.get(id)?.stateless);
    if (shared !== undefined) return `they share the service "${shared}", which has state`;
    if (id !== undefined && used.has(id)) return `<${element.name}> is the service "${id}", which has state`;
  }
}
