// Debian's nginx on loopback, for one test.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { isListening } from "../../harness/launch/process.ts";
import { selfSigned } from "../support/certificates.ts";
import { start } from "../support/cli.ts";
import { deadUrl } from "../support/servers.ts";

export const HAS_NGINX = spawnSync("nginx", ["-v"]).status === 0 || Boolean(process.env.SIGCONFORM_NO_SKIPS);

/** `http`, `server` and `location` are directives for those blocks. `cwd` holds server.pem, client.pem and their keys. */
export async function nginxBefore(backend, { tls = false, listen = "", http = "", server = "", location = "" } = {}) {
  const cwd = selfSigned("server", "client");
  const { port } = new URL(await deadUrl());
  const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${cwd};`);
  writeFileSync(
    join(cwd, "nginx.conf"),
    `daemon off; master_process off; pid nginx.pid; error_log stderr crit; events {}
    http {
      access_log off; ${folders.join(" ")} ${http}
      map $http_upgrade $upgrading { default upgrade; "" close; }
      server {
        listen 127.0.0.1:${port} ${tls ? "ssl" : ""} ${listen};
        ${tls ? "ssl_certificate server.pem; ssl_certificate_key server.key;" : ""} ${server}
        location / {
          proxy_pass ${new URL(backend).origin.replace(/^ws/, "http")};
          proxy_http_version 1.1; proxy_set_header Host $http_host;
          proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $upgrading; ${location}
        }
      }
    }`,
  );
  start("nginx", ["-p", cwd, "-c", "nginx.conf", "-e", "stderr"], { cwd });
  const url = `${tls ? "https" : "http"}://127.0.0.1:${port}${new URL(backend).pathname.replace(/\/$/, "")}`;
  await expect.poll(() => isListening(new URL(url)), { timeout: 60_000 }).toBe(true);
  return { url, cwd };
}
