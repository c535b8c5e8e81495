import { defineReference, dig, parseJson } from "../../harness/index.ts";
import { Account, loadAccount, loadAddress } from "../../wire/vocdoni/keys.ts";
import { type Config, configSchema } from "./config.ts";
import { authenticationFaults } from "./faults/authentication.ts";
import { envelopeFaults } from "./faults/envelope.ts";
import { responseFaults } from "./faults/response.ts";
import { timeFaults } from "./faults/time.ts";
import { Gateway } from "./gateway.ts";
import { type Rules, rules } from "./rules.ts";
import { listen } from "./transports.ts";
import { variants } from "./variants.ts";

export default defineReference<Rules, Config>({
  rules,
  faults: [...envelopeFaults, ...authenticationFaults, ...timeFaults, ...responseFaults],
  variants,
  config: configSchema,
  operationOf({ body }) {
    const method = dig(parseJson(body), "request", "method");
    if (method === "addFile") return "call";
    return method === "pinList" ? "other-call" : "public-call";
  },
  async start(host) {
    const { config } = host;
    const accountAt = (name: "privateKey" | "clientKey") =>
      config[name] === undefined ? new Account() : loadAccount(config[name], name);
    const [server, client] = [accountAt("privateKey"), accountAt("clientKey")];
    const whitelist = [client.address, ...config.whitelist.map((entry, at) => loadAddress(entry, `whitelist[${at}]`))];
    const origin = await listen(new Gateway(host, server, whitelist), host);
    return {
      url: `${origin.replace(/^http/, config.transport)}/dvote`,
      settings: {
        privateKey: client.privateKey,
        serverAddress: server.address,
        windowSeconds: config.windowSeconds,
        otherProtectedMethods: { pinList: {} },
        pingPath: "/ping",
      },
    };
  },
});
