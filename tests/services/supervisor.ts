import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import process from "node:process";
import { loopback } from "./daemon.ts";
import { loadService, type Running, type Service, type StartOptions } from "./service.ts";

/** The environment variable that holds the URL of a running supervisor. */
export const supervisorVariable = "TAILRACE_SERVICES";

/** Starts each service once, when it is first asked for, and tells every test process where it is. */
export interface Supervisor {
  readonly url: string;
  addressOf(name: string): Promise<unknown>;
  close(): Promise<void>;
}

export async function startSupervisor(options: StartOptions = {}): Promise<Supervisor> {
  const starts = new Map<string, Promise<Running>>();
  const running: Running[] = [];
  const addressOf = async (name: string): Promise<unknown> => {
    const service = await loadService(name);
    if (!starts.has(name)) starts.set(name, service.start(options).then((server) => (running.push(server), server)));
    return (await starts.get(name)!).address;
  };
  const server = createServer((request, response) => {
    addressOf(request.url!.slice(1)).then(
      (address) => response.end(JSON.stringify(address)),
      (error) => response.writeHead(500).end(error.message),
    );
  }).listen(0, loopback);
  await once(server, "listening");
  return {
    url: `http://${loopback}:${(server.address() as AddressInfo).port}`,
    addressOf,
    // A server that is still starting is not waited for: it dies with this process.
    async close() {
      server.close();
      await Promise.all(running.map((service) => service.close()));
    },
  };
}

const addresses = new Map<string, Promise<unknown>>();

/** Where the shared instance of a service is. Without a supervisor, this process starts one for its own lifetime. */
export function addressOf<Address>(service: Service<Address>): Promise<Address> {
  if (!addresses.has(service.name)) {
    const url = process.env[supervisorVariable];
    addresses.set(service.name, url ? ask(url, service.name) : service.start({}).then(({ address }) => address));
  }
  return addresses.get(service.name) as Promise<Address>;
}

async function ask(url: string, name: string): Promise<unknown> {
  const response = await fetch(`${url}/${name}`).catch((cause) => {
    throw new Error(`Nothing answers at ${url}. Unset ${supervisorVariable}, or run "deno task services".`, { cause });
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
