// `deno task services [NAME...]`: runs the test servers until Ctrl-C.
import process from "node:process";
import { loadService, serviceNames, whyUnavailable } from "./service.ts";
import { startSupervisor, supervisorVariable } from "./supervisor.ts";

const supervisor = await startSupervisor({ longLived: true });
const exit = (code: number): Promise<never> => supervisor.close().then(() => process.exit(code));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => exit(0));

try {
  const named = process.argv.slice(2);
  const services = await Promise.all((named.length > 0 ? named : serviceNames()).map(loadService));
  for (const service of services.filter(({ describe }) => describe || named.length > 0)) {
    const reason = whyUnavailable(service);
    if (reason) throw new Error(reason);
    console.log(`Starting ${service.name}`);
    const address = await supervisor.addressOf(service.name);
    console.log(`  ${service.describe?.(address) ?? JSON.stringify(address)}`);
  }
  console.log(`\nTo run tests against these servers: export ${supervisorVariable}=${supervisor.url}`);
  console.log("Ctrl-C stops them and deletes their data.");
} catch (error) {
  console.error((error as Error).message);
  await exit(1);
}
