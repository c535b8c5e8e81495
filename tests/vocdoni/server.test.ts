import { once } from "node:events";
import { expect, test } from "vitest";
import { reference } from "../support/servers.ts";
import { addFile, connect, post, RECORDED_KEYS, signedCall } from "./support.ts";

const INFO = '{"id":"i","request":{"method":"getInfo"}}';

async function gateway(config = {}) {
  const { url } = await reference("vocdoni", { config: { ...RECORDED_KEYS, ...config } });
  return { url, call: async (fields) => (await post(url, signedCall(addFile(fields)))).response };
}

test("the window is ten seconds on both sides, inclusive", async () => {
  const { call } = await gateway({ clock: 1000 });
  const answers = await Promise.all([989, 990, 1010, 1011].map((timestamp) => call({ timestamp })));
  expect(answers.map(({ ok }) => ok)).toEqual([false, true, true, false]);
});

test("files are added, fetched, listed and unpinned", async () => {
  const { call } = await gateway();
  const pins = async () => Object.keys(JSON.parse(atob((await call({ method: "pinList" })).files)));
  const { uri } = await call();
  expect((await call({ method: "fetchFile", uri })).content).toBe("aGk=");
  expect(await pins()).toEqual([uri]);
  await call({ method: "unpinFile", uri });
  expect(await pins()).toEqual([]);
  await call({ method: "pinFile", uri });
  expect(await pins()).toEqual([uri]);
  for (const bad of [
    { method: "fetchFile", uri: "ipfs://none" },
    { content: "a" },
    { content: 1 },
    { type: undefined },
  ]) {
    expect((await call(bad)).ok).toBe(false);
  }
});

test.each([{ maxFiles: 1 }, { maxStoredBytes: 3 }])("a full store (%o) refuses only new files", async (config) => {
  const { call } = await gateway(config);
  expect((await call()).ok).toBe(true);
  expect((await call({ content: "aG8=" })).message).toBe("The store is full");
  expect((await call()).ok).toBe(true);
});

test("a call that is too large or too deep is refused, and the server goes on", async () => {
  const { url } = await gateway();
  const large = " ".repeat(1024 * 1024) + INFO;
  const refused = await fetch(url, { method: "POST", body: large });
  expect([refused.status, (await refused.json()).response.ok]).toEqual([413, false]);
  const deep = INFO.replace("}}", `,"a":${"[".repeat(100_000)}${"]".repeat(100_000)}}}`);
  expect((await post(url, deep)).response.ok).toBe(false);
  const { socket } = await connect(url);
  socket.send(large);
  expect((await once(socket, "close"))[0]).toBe(1009);
  expect((await (await connect(url)).call(INFO)).response.ok).toBe(true);
});

test("WebSockets are limited in number, and to the known paths", async () => {
  const { url } = await gateway({ maxSockets: 1 });
  await expect(connect(`${url}/other`)).rejects.toThrow("404");
  await connect(url);
  await expect(connect(url)).rejects.toThrow("429");
});

test("a bad whitelist entry is named", async () => {
  await expect(gateway({ whitelist: ["0x12"] })).rejects.toThrow(/whitelist\[0\] must be an address/);
});
