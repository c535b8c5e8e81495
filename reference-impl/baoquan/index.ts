import { defineReference, type Incoming } from "../../harness/index.ts";
import { type Config, configSchema, ownAccounts, registeredKeys } from "./config.ts";
import { faults } from "./faults/index.ts";
import { accountKeyOf } from "./recording.ts";
import { Refusal } from "./refusal.ts";
import { type Rules, rules } from "./rules.ts";
import { Baoquan } from "./service.ts";
import { variants } from "./variants.ts";

export default defineReference<Rules, Config>({
  rules,
  faults,
  variants,
  config: configSchema,
  operationOf: ({ path }) => path.slice(path.lastIndexOf("/") + 1),
  async start(host) {
    const { maxBodyBytes, basePath, tonceWindow } = host.config;
    const keys = registeredKeys(host.config);
    const [first, second] = await ownAccounts();
    for (const { accessKey, publicKey } of [first, second]) keys.set(accessKey, publicKey);
    const baoquan = new Baoquan(host, keys);

    const oversize = () => baoquan.refuse(new Refusal("B-ERR-2", 413, `A body has ${maxBodyBytes} bytes at most.`));
    // Getters, because an error carries the time at which it is sent.
    const tooLarge = {
      status: 413,
      get headers() {
        return oversize().headers;
      },
      get body() {
        return oversize().body;
      },
    };
    const answer = (request: Incoming) => {
      host.explainWith(() => ({ key: accountKeyOf(request, keys) }));
      return baoquan.answer(request);
    };
    const { url } = await host.listen(answer, { maxBodyBytes, tooLarge });
    return {
      url: url + basePath,
      settings: {
        accessKey: first.accessKey,
        privateKey: first.privateKey,
        secondAccessKey: second.accessKey,
        secondPrivateKey: second.privateKey,
        ...(host.rules.claimsVendorApi && { vendorApi: true, tonceWindow }),
      },
    };
  },
});
