// A plain client for the reference server, which shares no code with the suite's.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { Agent, request } from "undici";
import { onTestFinished } from "vitest";
import { ROOT } from "../support/cli.ts";
import { reference } from "../support/servers.ts";

export const VENDOR_DATA = join(ROOT, "../shared/protocols/keytalk");
export const hasVendorData = existsSync(VENDOR_DATA);

export const DEMO = { service: "CUST_PASSWD_INTERNAL_TESTUI", USERID: "DemoUser", PASSWD: "secret" };

export function connect({ url, tls, settings }) {
  const dispatcher = new Agent({ connect: { ca: tls.ca } });
  onTestFinished(() => dispatcher.destroy());
  const send = async (to, options = {}) => {
    const { statusCode: status, headers, body } = await request(to, { dispatcher, ...options });
    const bytes = Buffer.from(await body.arrayBuffer());
    return { status, headers, bytes, json: /json/.test(headers["content-type"]) ? JSON.parse(bytes) : undefined };
  };
  const hello = async (version = "2.3.0") => {
    const greeting = await send(`${url}/rcdp/${version}/hello`);
    const cookie = greeting.headers["set-cookie"];
    const call = async (action, parameters = {}) => {
      const body = String(new URLSearchParams(parameters));
      return (await send(`${url}/rcdp/${version}/${action}`, { method: "POST", headers: { cookie }, body })).json;
    };
    const logIn = (credentials = DEMO) =>
      call("authentication", { "caller-hw-description": "test", HWSIG: "1", ...credentials });
    return { greeting: greeting.json, cookie, id: cookie?.split("=")[1], call, logIn };
  };
  const handshaken = async (version) => {
    const session = await hello(version);
    await session.call("handshake", { "caller-utc": new Date().toISOString() });
    return session;
  };
  const loggedIn = async (credentials) => {
    const session = await handshaken();
    await session.logIn(credentials);
    return session;
  };
  const download = (answer) => send(answer["cert-url-templ"].replace("$(KEYTALK_SVR_HOST)", "127.0.0.1"));
  return { url, httpUrl: settings.httpUrl, send, hello, handshaken, loggedIn, download };
}

export async function appliance(options) {
  const { target } = await reference("keytalk", options);
  return { target, ...connect(target) };
}
