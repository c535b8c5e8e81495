// Section 2.6.
import { fail, fc, skip } from "../../../harness/index.ts";
import { PASSWORD_LENGTH, packagePassword } from "../../../wire/keytalk/package.ts";
import { COOKIE, ERRORS, parseUtc, rank, VERSIONS } from "../../../wire/keytalk/values.ts";
import { expectSuccess, succeeded } from "../answer.ts";
import { type KeyTalkCheck, WORKS } from "../client.ts";
import { messages } from "../messages.ts";
import { Session, utcNow } from "../session.ts";

const FAR_OFF_SECONDS = 3 * 86_400;
/** Less than the smallest difference between two time zones. */
const CLOCK_SLACK_SECONDS = 600;

export const handshakeChecks: KeyTalkCheck[] = [
  {
    id: WORKS.hello,
    requirement: "HEL-1",
    kind: "schema",
    title: "hello is answered with a version, with or without a description of the caller",
    impact: "rejection",
    async run(client, t) {
      const hello = (version: string, description?: string) =>
        new Session(t, version).call("hello", { "caller-app-description": description });
      // Where the settings claim nothing, one version is enough.
      const versions: string[] = [];
      for (const version of client.claimed)
        if (t.settings.versions || (await hello(version)).succeeded) versions.push(version);
      await client.atVersions(versions.length > 0 ? versions : VERSIONS, async (version) => {
        for (const description of [undefined, "sigconform (tëst & co)"]) {
          const what = `hello ${description ? "with" : "without"} caller-app-description`;
          const answer = await t.accepts({ what, send: () => hello(version, description), accepted: succeeded });
          messages.hello.expect(answer.reply);
        }
      });
    },
  },
  {
    id: WORKS.cookie,
    requirement: "SES-1",
    title: "hello sets keytalkcookie",
    impact: "rejection",
    explainedBy: [WORKS.hello],
    run: (client, t) =>
      client.eachVersion(async (version) => {
        const session = new Session(t, version);
        const actual = (await session.call("hello")).reply.header("set-cookie") ?? "no Set-Cookie header";
        if (session.id === undefined)
          fail(`hello did not set ${COOKIE}`, { expected: `Set-Cookie: ${COOKIE}=…`, actual });
      }),
  },
  {
    id: "keytalk/hello/session-id",
    requirement: "SES-2",
    title: "Each hello gives a new session id of 30 characters or more, and so a new package password",
    impact: "forgery",
    async run(client, t) {
      const version = await client.newest();
      const chosen = new Session(t, version);
      chosen.id = "c0ffee00".repeat(4);
      const ids = [chosen.id, (await client.greeted(version)).id ?? "", (await client.greeted(version)).id ?? ""];
      await chosen.call("hello");
      if (chosen.id !== ids[0]) ids.push(chosen.id);
      else if ((await chosen.handshake()).succeeded) fail("hello took over a session id that the caller made up");
      if (new Set(ids.map(packagePassword)).size < ids.length)
        fail("two session ids have the same first 30 characters");
      const short = ids.find((id) => id.length < PASSWORD_LENGTH);
      if (short) fail(`a session id has only ${short.length} characters`, { impact: "form" });
    },
  },
  {
    id: WORKS.handshake,
    requirement: "HSK-1",
    kind: "schema",
    title: "handshake takes the caller's time, and gives the server's",
    impact: "rejection",
    run: (client, t) =>
      client.eachVersion(async (version) => {
        const session = await client.greeted(version);
        const send = () => session.handshake();
        const answer = await t.accepts({ what: "a handshake", send, accepted: succeeded, windowSeconds: 30 });
        messages.handshake.expect(answer.reply);
      }),
  },
  {
    id: "keytalk/handshake/server-utc",
    requirement: "HSK-1",
    title: "server-utc is the present time in UTC",
    impact: "form",
    explainedBy: [WORKS.handshake],
    async run(client, t) {
      const session = await client.greeted(await client.newest());
      const answer = await t.given("a handshake", async () => expectSuccess(await session.handshake()));
      const [instant, date] = [parseUtc(answer.get("server-utc")), Date.parse(answer.reply.header("date") ?? "")];
      if (instant === undefined) fail("server-utc is not a date and time", { actual: String(answer) });
      const isNear = (clock: number) => Math.abs(instant - clock) < CLOCK_SLACK_SECONDS * 1000;
      if (isNear(date) || isNear(Date.now())) return;
      if (Number.isNaN(date)) return t.warn("server-utc is far from our clock: it is not UTC, or a clock is wrong");
      fail("server-utc agrees with neither our clock nor the Date header", {
        expected: utcNow(),
        actual: String(answer),
      });
    },
  },
  {
    id: "keytalk/handshake/any-notation",
    requirement: "HSK-1",
    kind: "property",
    title: "caller-utc is accepted with up to six decimals, and with Z, +0000 or +00:00",
    impact: "rejection",
    async run(client, t) {
      await client.handshaken(await client.newest());
      await t.forAll(
        fc.record({ decimals: fc.stringMatching(/^\d{0,6}$/), zone: fc.constantFrom("Z", "+0000", "+00:00") }),
        async ({ decimals, zone }) => {
          const session = await client.greeted(await client.newest());
          const utc = `${utcNow().slice(0, 19)}${decimals && `.${decimals}`}${zone}`;
          expectSuccess(
            await session.handshake(utc),
            `a handshake whose time has ${decimals.length} decimals and ends in ${zone}`,
          );
        },
        { independent: true, weight: 0.25, examples: ["Z", "+0000", "+00:00"].map((zone) => ({ decimals: "", zone })) },
      );
    },
  },
  {
    id: "keytalk/hello/version-confirmed",
    requirement: "HEL-2",
    title: "Each version that the server claims is confirmed by hello",
    impact: "form",
    explainedBy: [WORKS.hello],
    async run(client, t) {
      const spoken = await client.versions();
      t.reading("RCDP versions tested", spoken.join(", "));
      for (const version of t.settings.versions ?? spoken) {
        const answer = await new Session(t, version).call("hello");
        if (answer.get("version") !== version)
          fail(`hello did not confirm RCDP ${version}`, { expected: version, actual: String(answer) });
      }
    },
  },
  {
    id: "keytalk/hello/unknown-version",
    requirement: "HEL-2",
    title: "A version from the future is refused, or met with one that then works",
    impact: "leniency",
    explainedBy: [WORKS.hello],
    async run(client, t) {
      await client.handshaken(await client.newest());
      const session = new Session(t, "2.99.0");
      const answer = await t.provoke(() => session.call("hello"));
      t.reading("An unknown version", answer.succeeded ? "met with another" : "refused");
      if (!answer.succeeded)
        return (
          answer.refusalForm ?? fail("hello at 2.99.0 got no proper answer", { impact: "form", actual: String(answer) })
        );
      messages.hello.expect(answer.reply);
      session.version = String(answer.get("version"));
      if (rank(session.version) === rank("2.99.0")) fail("the server agreed to RCDP 2.99.0, which does not exist");
      expectSuccess(await session.handshake(), `a handshake at the proposed version ${session.version}`);
    },
  },
  {
    id: "keytalk/handshake/far-off",
    requirement: "HSK-2",
    title: "A caller whose clock is days off gets error 1003",
    impact: "leniency",
    explainedBy: [WORKS.errorShape],
    run: (client) =>
      client.eachVersion(async (version) => {
        const off = (seconds: number) => async () => (await client.greeted(version)).handshake(utcNow(seconds * 1000));
        const altered = {
          "a clock three days ahead": off(FAR_OFF_SECONDS),
          "a clock three days behind": off(-FAR_OFF_SECONDS),
        };
        const other = (await client.refuses(altered, off(0))).find(({ errorCode }) => errorCode !== ERRORS.clock);
        if (other)
          fail("a far-off clock was refused, but not with error 1003", {
            impact: "form",
            wrongStatus: other.errorCode,
            actual: String(other),
          });
      }),
  },
  {
    id: WORKS.errorShape,
    requirement: "ERR-1",
    kind: "schema",
    title: "An error has a numeric code, and 1003 gives the difference in seconds",
    impact: "form",
    async run(client, t) {
      const session = await client.greeted(await client.newest());
      const answer = await t.provoke(() => session.handshake(utcNow(FAR_OFF_SECONDS * 1000)));
      if (answer.status !== "error")
        skip("the server answered a far-off clock with no error, so there is none to judge");
      messages.error.expect(answer.reply);
      if (answer.errorCode !== ERRORS.clock) return;
      if (answer.reply.status !== 200)
        t.warn(`error 1003 comes with HTTP ${answer.reply.status}, not 200`, { wrongStatus: answer.reply.status });
      const seconds = Number(answer.get("description"));
      if (!(Math.abs(Math.abs(seconds) - FAR_OFF_SECONDS) <= CLOCK_SLACK_SECONDS + Math.abs(t.clockSkew ?? 0))) {
        fail("error 1003 does not give the difference in seconds", {
          expected: `about ${FAR_OFF_SECONDS}`,
          actual: String(answer),
        });
      }
      t.reading("The sign in error 1003", seconds > 0 ? "caller minus server" : "server minus caller");
    },
  },
];
