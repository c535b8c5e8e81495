// What the vendor's clients need of the reference server.
import { expect, test } from "vitest";
import { Identity } from "../../suites/didery/identity.ts";
import { keyPair } from "../../wire/didery/keys.ts";
import { reference } from "../support/servers.ts";

test("a browser may send a Signature header, and read any answer", async () => {
  const { url } = await reference("didery");
  const preflight = await fetch(`${url}/history/did:dad:x`, { method: "OPTIONS" });
  expect(preflight.status).toBe(200);
  expect(preflight.headers.get("access-control-allow-headers")).toMatch(/Content-Type.*Signature/);
  expect(preflight.headers.get("access-control-allow-methods")).toMatch(/PUT, DELETE/);
  for (const answer of [preflight, await fetch(`${url}/blob`), await fetch(`${url}/blob`, { method: "POST" })])
    expect(answer.headers.get("access-control-allow-origin")).toBe("*");
});

test("the upstream variant with bareHistories gives bare histories and wrapped blobs", async () => {
  const { url } = await reference("didery", { variant: "upstream", config: { bareHistories: true } });
  const owner = new Identity(keyPair);
  const send = async (write) => (await fetch(url + write.request().path, write.request())).json();
  const history = { history: { id: owner.did }, signatures: { signer: expect.any(String) } };
  expect(await send(owner.inception())).toMatchObject(history);
  expect(await (await fetch(`${url}/history/${owner.did}`)).json()).toMatchObject(history);
  expect(await send(owner.deletion())).toMatchObject({ deleted: history });
  expect(await send(owner.blobAddition())).toMatchObject({ otp_data: { id: owner.did } });
});
