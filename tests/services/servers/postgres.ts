import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { chmodSync, chownSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { type Daemon, freePorts, loopback, runTool, scratchFolder, startDaemon } from "../daemon.ts";
import type { Running, Service, StartOptions } from "../service.ts";

export interface PostgresAddress {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password: string;
}

export interface PostgresOptions extends StartOptions {
  /** Offers TLS beside plain connections. The certificate names only `127.0.0.1`. */
  readonly secured?: boolean;
}

export interface PostgresServer extends Running<PostgresAddress> {
  /** Exists only if the server is secured. */
  readonly certificatePath: string;
  /** Shuts down cleanly, and ends open connections. */
  stop(): Promise<void>;
  /** Ends all its processes with no shutdown, so that the next start recovers from the log. */
  kill(): Promise<void>;
  /** Kills it if it runs, and starts it on the same port and data. */
  restart(): Promise<void>;
}

// Debian keeps the server's programs off the PATH.
const debianFolder = "/usr/lib/postgresql";
const versions = existsSync(debianFolder) ? readdirSync(debianFolder).sort((a, b) => Number(b) - Number(a)) : [];
const programs = [
  ...versions.map((version) => join(debianFolder, version, "bin")),
  ...(process.env.PATH ?? "").split(delimiter),
].find((folder) => existsSync(join(folder, "initdb")));

/** PostgreSQL refuses to run as root. */
function unprivilegedUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(spawnSync("id", [flag, "nobody"], { encoding: "utf8" }).stdout));
  return { uid, gid };
}

/** Starts a server with no data, which wants a password and has no Unix socket. */
export async function startPostgres(options: PostgresOptions): Promise<PostgresServer> {
  const scratch = scratchFolder("postgres");
  const folder = scratch.path;
  const data = join(folder, "data");
  const [port] = await freePorts(options.longLived ? 5432 : 0);
  const address = { host: loopback, port, user: "tailrace", password: randomBytes(12).toString("hex") };
  writeFileSync(join(folder, "password"), address.password);
  if (options.secured) await createCertificate(folder);

  const owner = unprivilegedUser();
  if (owner) { for (const file of [".", ...readdirSync(folder)]) chownSync(join(folder, file), owner.uid, owner.gid); }
  const asOwner = owner ? ["setpriv", `--reuid=${owner.uid}`, `--regid=${owner.gid}`, "--clear-groups"] : ["env"];
  const [command, ...prefix] = asOwner;
  const login = ["--username", address.user, "--pwfile", "password", "--auth", "scram-sha-256"];
  const layout = ["--pgdata", data, "--encoding", "UTF8", "--no-locale", "--no-sync"];
  await runTool(command, [...prefix, join(programs!, "initdb"), ...login, ...layout], folder);

  const settings = {
    listen_addresses: loopback,
    port,
    unix_socket_directories: "",
    // The default leaves files in /dev/shm after a kill.
    shared_memory_type: "mmap",
    dynamic_shared_memory_type: "mmap",
    max_connections: 200,
    // What the server has written outlives its processes, and no test cuts the power.
    fsync: options.longLived ? "on" : "off",
    ...(options.secured && { ssl: "on", ssl_cert_file: "../certificate.pem", ssl_key_file: "../key.pem" }),
  };
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  const args = [...prefix, join(programs!, "postgres"), "-D", data, ...flags];
  const status = (): string[] => {
    try {
      return readFileSync(join(data, "postmaster.pid"), "utf8").split("\n");
    } catch {
      return [];
    }
  };
  const isReady = (): Promise<boolean> => Promise.resolve(status()[7]?.trim() === "ready");
  const launch = (): Promise<Daemon> => startDaemon({ name: "PostgreSQL", command, args, folder, isReady });
  let daemon = await launch();
  // SIGTERM alone would wait for the clients, and SIGKILL would leave their server processes running.
  const end = async (signal: "SIGINT" | "SIGQUIT"): Promise<void> => {
    const [pid] = status();
    if (!pid) return;
    process.kill(Number(pid), signal);
    await daemon.end("SIGTERM");
  };
  return {
    address,
    certificatePath: join(folder, "certificate.pem"),
    stop: () => end("SIGINT"),
    kill: () => end("SIGQUIT"),
    async restart() {
      await end("SIGQUIT");
      daemon = await launch();
    },
    close: () => end("SIGQUIT").then(scratch.remove),
  };
}

async function createCertificate(folder: string): Promise<void> {
  const subject = ["-subj", "/CN=tailrace", "-addext", `subjectAltName=IP:${loopback}`];
  // Deno does not take a certificate authority as a server's own certificate.
  const leaf = ["-addext", "basicConstraints=critical,CA:FALSE"];
  const files = ["-keyout", "key.pem", "-out", "certificate.pem"];
  await runTool("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", ...subject, ...leaf, ...files], folder);
  chmodSync(join(folder, "key.pem"), 0o600);
}

/** The URL of one database, with the password. */
export function postgresUrl({ user, password, host, port }: PostgresAddress, database: string): string {
  return `postgres://${user}:${password}@${host}:${port}/${database}`;
}

const postgres: Service<PostgresAddress> = {
  name: "postgres",
  tools: programs ? ["openssl"] : ["initdb", "openssl"],
  describe: (address) => `${postgresUrl(address, "postgres")} (a throwaway password, no data yet)`,
  start: startPostgres,
};
export default postgres;
