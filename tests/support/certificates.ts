import { execFileSync } from "node:child_process";
import { scratch } from "./cli.ts";

/** A folder with NAME.pem and NAME.key for each name, valid for 127.0.0.1. */
export function selfSigned(...names) {
  const cwd = scratch();
  for (const name of names) {
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1 -keyout ${name}.key -out ${name}.pem`;
    execFileSync("openssl", args.split(" "), { cwd, stdio: "ignore" });
  }
  return cwd;
}
