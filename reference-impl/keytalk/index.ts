import { defineReference } from "../../harness/index.ts";
import { zipRccd } from "../../wire/keytalk/rccd.ts";
import { Appliance, operationOf } from "./appliance.ts";
import { makeAuthorities } from "./authorities.ts";
import { checkConfig } from "./check-config.ts";
import { type Config, configSchema } from "./config.ts";
import { faults } from "./faults/index.ts";
import { type Rules, rules } from "./rules/index.ts";
import { runSettings } from "./run-settings.ts";
import { variants } from "./variants.ts";

const MAX_BODY_BYTES = 64 * 1024;

export default defineReference<Rules, Config>({
  rules,
  faults,
  variants,
  config: configSchema,
  extraListeners: ["http"],
  operationOf,
  async start(host) {
    const { config } = host;
    checkConfig(config);
    const authorities = await makeAuthorities(config.rootCa, host.hostnames);
    const appliance = new Appliance(host, authorities);
    const limits = { maxBodyBytes: MAX_BODY_BYTES };
    const plain = await host.listen((request) => appliance.answerHttp(request), {
      ...limits,
      name: "http",
      port: config.httpPort,
    });
    appliance.issuer.httpPort = plain.port;
    const { url } = await host.listen((request) => appliance.answerHttps(request), { ...limits, tls: authorities.tls });

    const services = config.services.map(({ name, uris, accounts }) => ({
      name,
      uri: uris[0]?.uri ?? "",
      users: accounts.map(({ user }) => user),
    }));
    const provider = { name: "sigconform", server: new URL(url).host, services };
    appliance.rccd = zipRccd(host.rules.rccdFiles(provider, authorities));
    const rccd = `data:;base64,${appliance.rccd.toString("base64")}`;
    return {
      url,
      tls: { ca: (authorities.root ?? authorities.primary).certificate.toString() },
      allowDisruptive: true,
      // The round trip drops what is undefined.
      settings: JSON.parse(JSON.stringify({ httpUrl: plain.url, ...runSettings(config), rccd })),
    };
  },
});
