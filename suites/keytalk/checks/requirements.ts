// Section 2.7.1.
import { fail } from "../../../harness/index.ts";
import { atLeast, CREDENTIAL_TYPES, SINCE } from "../../../wire/keytalk/values.ts";
import { succeeded } from "../answer.ts";
import { type KeyTalkCheck, type KeyTalkClient, WORKS } from "../client.ts";
import { Demands } from "../login.ts";
import { messages } from "../messages.ts";

/** Judges the requirements of the main service at every version, and of the other services at the newest. */
function eachService(client: KeyTalkClient, judge: (demands: Demands, version: string) => void, alsoAtOldest = false) {
  const { t, services } = client;
  return client.eachVersion(async (version) => {
    const versions = await client.versions();
    const isForAll = version === versions.at(-1) || (alsoAtOldest && version === versions[0]);
    await client.each(isForAll ? services : [t.need("service")], async (service) => {
      const session = await client.handshaken(version);
      const answer = await t.accepts({
        what: `auth-requirements for ${service}`,
        send: () => session.call("auth-requirements", { service }),
        accepted: succeeded,
        hints: ["The server may have no service of that name."],
      });
      judge(new Demands(answer), version);
    });
  });
}

export const requirementChecks: KeyTalkCheck[] = [
  {
    id: WORKS.requirements,
    requirement: "REQ-1",
    kind: "schema",
    title: "auth-requirements lists credential types, all of them known",
    impact: "rejection",
    run: (client) =>
      eachService(client, ({ answer }) => {
        // No client can supply it, so nobody can log in.
        if (!answer.list("credential-types").every((type) => CREDENTIAL_TYPES.some((known) => known === type)))
          fail("auth-requirements asks for an unknown type of credential", {
            expected: CREDENTIAL_TYPES.join(", "),
            actual: String(answer),
          });
        messages.authRequirements.expect(answer.reply);
      }),
  },
  {
    id: "keytalk/requirements/formula-and-prompt",
    requirement: "REQ-2",
    kind: "schema",
    title: "HWSIG comes with its formula, and PASSWD with its prompt",
    impact: "form",
    explainedBy: [WORKS.requirements],
    run: (client) =>
      eachService(client, (demands) => {
        for (const [type, member] of Object.entries({ HWSIG: "hwsig_formula", PASSWD: "password-prompt" })) {
          if (!demands.asks(type) || typeof demands.answer.get(member) === "string") continue;
          fail(`${type} is asked for without ${member}`, {
            expected: `${member} as text`,
            actual: String(demands.answer),
          });
        }
      }),
  },
  {
    id: "keytalk/requirements/options",
    requirement: "REQ-3",
    kind: "schema",
    title: "Service URIs and flags have their types, and no flag is set before its version",
    impact: "form",
    explainedBy: [WORKS.requirements],
    run: (client) =>
      eachService(
        client,
        (demands, version) => {
          messages.authOptions.expect(demands.answer.reply);
          const flags = { "use-tpm-vsc-authentication": SINCE.tpm, "use-kerberos-authentication": SINCE.kerberos };
          for (const [flag, since] of Object.entries(flags)) {
            if (demands.flag(flag) && !atLeast(version, since)) fail(`${flag} is set, though it came with ${since}`);
          }
        },
        true,
      ),
  },
];
