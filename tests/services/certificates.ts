import { readFileSync, writeFileSync } from "node:fs";
import { loopback, runTool } from "./daemon.ts";

/** The paths of a new certificate for loopback, of its key, and of a file with both. */
export async function selfSigned(folder, name) {
  const [cert, key, both] = ["crt", "key", "pem"].map((extension) => `${folder}/${name}.${extension}`);
  const subject = ["-subj", `/CN=${name}`, "-addext", `subjectAltName=IP:${loopback}`];
  const leaf = ["-addext", "basicConstraints=critical,CA:FALSE", "-keyout", key, "-out", cert];
  await runTool("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", ...subject, ...leaf], folder);
  writeFileSync(both, readFileSync(key, "utf8") + readFileSync(cert, "utf8"));
  return { cert, key, both };
}
