// Valid signatures are accepted. Nearly every other check needs the first.
import { block, type Context, fc, skip } from "../../../harness/index.ts";
import { BASE62, ORDINARY, PLUS_AND_SLASH, randomText } from "../call.ts";
import { type BaoquanClient, isUndiagnosed } from "../client.ts";
import { type Dialect, describeClock } from "../dialect.ts";
import { type BaoquanCheck, WORKS } from "../kit.ts";
import type { Settings } from "../settings.ts";

const NO_SLIPS = { slips: [] };

function hintsFor({ clocks: [clock] }: Dialect, { payload, encoding }: Settings): string[] {
  return [
    "The access key may not be registered, or may be registered with the certificate of another key.",
    payload === undefined && 'The server may refuse the default payload: give one that it accepts as "payload".',
    encoding !== undefined && `The server may not take ${encoding} bodies: leave out "encoding" to try each form.`,
    clock === 0 && "The server may check tonce by a clock that is off, and that its answers do not show.",
    clock !== 0 && `The server's clock is ${describeClock(clock)}, but a tonce by either clock was refused.`,
  ].filter((hint) => typeof hint === "string");
}

/** A server that calls a forgery unauthorised, and our valid request merely bad, has verified the signature. */
function blockIfOnlyContentIsRefused({ refusedWith }: Dialect, failure: unknown): never {
  const { valid = 0, forged = 0 } = refusedWith ?? {};
  if (!isUndiagnosed(failure) || ![400, 404, 422].includes(valid) || ![401, 403, 500].includes(forged)) throw failure;
  return block(
    `a valid request got ${valid} and a forged one ${forged}, so the signature seems to verify and something else is ` +
      'refused; set "payload" to one that the server accepts, and compare the two clocks',
  );
}

/** Other APIs take each tonce once, and the specification does not say. Such a server refuses most of a run. */
async function blockIfToncesAreSingleUse(client: BaoquanClient, t: Context<Settings>): Promise<void> {
  const send = (tonce?: string) =>
    t.given("a request with a used tonce", () => client.send({ tonce, signatureShape: PLUS_AND_SLASH }));
  const first = await send();
  if (first.accepted && (await send(first.fields.tonce)).accepted) return;
  const [next, last] = [1, 2].map((step) => String(Number(first.fields.tonce) + step));
  if (!(await send(next)).accepted || !(await send(last)).accepted || (await send(last)).accepted) return;
  block(
    "the server takes each tonce only once, which allows one request a second, where the vendor's SDKs and this " +
      "run send more; turn that off for the test account",
  );
}

export const signingChecks: BaoquanCheck[] = [
  {
    id: WORKS.signing,
    requirement: "B-SIG-1",
    title: "A request signed as the specification says is accepted",
    impact: "rejection",
    needs: [],
    alone: true,
    async run(client, t) {
      const dialect = await client.dialect();
      const [clock] = dialect.clocks;
      if (clock !== 0) t.reading("Server's clock", `${describeClock(clock)}, so tonces follow it`);
      if (!dialect.refusedWith) await blockIfToncesAreSingleUse(client, t);
      await client
        .acceptsPlain("a valid request", { signatureShape: PLUS_AND_SLASH }, { hints: hintsFor(dialect, t.settings) })
        .catch((failure) => blockIfOnlyContentIsRefused(dialect, failure));
      t.reading("Form of the body", dialect.encoding);
      t.reading("Refusals", dialect.refusals);
    },
  },
  {
    id: "baoquan/signature/second-account",
    requirement: "B-SIG-1",
    title: "Two accounts are served in turn, each under its own key",
    impact: "rejection",
    explainedBy: [WORKS.ownKey],
    async run(client) {
      const second =
        client.secondAccount() ?? skip('needs "secondAccessKey" and "secondPrivateKey", which are optional');
      const hints = ['"secondAccessKey" may not be registered with the certificate of "secondPrivateKey".'];
      await client.accepts("a valid request by the second account", second, { hints });
      await client.accepts("a valid request by the first account, after one by the second");
    },
  },
  {
    id: "baoquan/signature/any-request-id",
    requirement: "B-SIG-1",
    kind: "property",
    title: "A request_id of 16 to 32 letters and digits is verified as sent",
    impact: "rejection",
    run: (client, t) =>
      t.forAll(
        fc.record({
          length: fc.integer({ min: 16, max: 32 }),
          alphabet: fc.constantFrom(BASE62, "0123456789", "0123456789abcdef", "0123456789ABCDEF"),
        }),
        // Only the shape is generated, since a server may refuse an id that an earlier run has used.
        ({ length, alphabet }) =>
          client.accepts(
            "a request_id that begins with 0",
            { requestId: `0${randomText(length - 1, alphabet)}`, signatureShape: ORDINARY },
            NO_SLIPS,
          ),
        { independent: true, weight: 0.25, examples: [{ length: 32, alphabet: "0123456789" }] },
      ),
  },
  {
    id: "baoquan/base64/doubled-symbols",
    requirement: "B-SIG-4",
    title: "A signature with ++ or // in it is accepted",
    impact: "rejection",
    async run(client) {
      await client.accepts("a signature with ++ in it", { signatureShape: /\+\+/ }, NO_SLIPS);
      await client.accepts("a signature with // in it", { signatureShape: /\/\// }, NO_SLIPS);
    },
  },
  {
    id: "baoquan/base64/leading-zero",
    requirement: "B-SIG-4",
    title: "A signature whose first byte is zero is accepted",
    impact: "rejection",
    // It takes some 256 signatures to find one, and with a large key other requests would time out meanwhile.
    alone: true,
    run: (client) => client.accepts("a signature whose first byte is zero", { signatureShape: /^A[A-P]/ }, NO_SLIPS),
  },
];
