// Content-Digest: section 7.2.8 and RFC 9530. The content stays one that the endpoint accepts, and the digest is of another.
import { skip } from "../../../harness/index.ts";
import { HASHES } from "../../../wire/rfc9421/digest.ts";
import type { Client } from "../client.ts";
import { covering, type Draft } from "../draft.ts";
import { check } from "./check.ts";
import { supportedOrSkip } from "./support.ts";

function withContent(draft: Draft): Draft {
  return draft.body
    ? covering(draft, "content-digest")
    : skip("the request has no content; set method and body to test digests");
}

const swapped = (draft: Draft): Draft => ({
  ...draft,
  digest: draft.dialect.digest(draft.hash, Buffer.from(`other than ${draft.body}`)),
});

async function controlOf(client: Client, draft: Draft): Promise<Draft> {
  const control = withContent(draft);
  return (await client.takes(control)) ? control : skip("the server takes no signature that covers Content-Digest");
}

export const digestChecks = [
  check(
    "digest/accepted",
    { requirement: "H-DIG-3", impact: "rejection", title: "A covered Content-Digest of RFC 9530 is accepted" },
    (client, policy) =>
      supportedOrSkip(client, policy, "content-digest", [
        {
          what: "a request that covers Content-Digest",
          requirement: "H-DIG-3",
          feature: "content-digest",
          change: withContent,
        },
      ]),
  ),
  check(
    "digest/swapped-body",
    {
      requirement: "H-DIG-1",
      impact: "forgery",
      title: "Content that does not match the covered Content-Digest is refused",
    },
    async (client, { draft }) => {
      const control = await controlOf(client, draft);
      const isChecked = !(await client.t.provoke(() => client.takes(swapped(control))));
      client.found("Content compared with its digest", isChecked ? "yes" : "no");
      const withoutLength = {
        ...control,
        components: client.covered(control).filter((name) => name !== "content-length"),
        whenPresent: [],
      };
      await client.refuses(control, {
        "a request whose body was swapped under its covered Content-Digest": swapped(control),
        ...(isChecked && {
          ...Object.fromEntries(
            HASHES.filter((hash) => hash !== control.hash).map((hash) => [
              `a request whose body was swapped under a covered ${hash} digest`,
              swapped({ ...control, hash }),
            ]),
          ),
          "a request whose body was removed under its covered Content-Digest": {
            ...withoutLength,
            body: "",
            fields: [["Content-Type", client.t.settings.contentType ?? "application/json"]],
            digest: control.dialect.digest(control.hash, Buffer.from(control.body)),
          },
        }),
      });
    },
  ),
  check(
    "digest/exact-bytes",
    {
      requirement: "H-DIG-4",
      impact: "forgery",
      explainedBy: ["H-DIG-1"],
      title: "The digest is of the content's exact bytes",
    },
    async (client, { draft }) => {
      const control = await controlOf(client, draft);
      const digest = control.dialect.digest(control.hash, Buffer.from(control.body));
      await client.refuses(control, {
        "a request whose body gained a space under its covered Content-Digest": {
          ...control,
          body: `${control.body} `,
          digest,
        },
      });
    },
  ),
  check(
    "digest/deprecated",
    { requirement: "H-DIG-2", impact: "leniency", title: "A deprecated hash does not vouch for signed content" },
    async (client, { draft }) => {
      const control = await controlOf(client, draft);
      const taken: string[] = [];
      for (const hash of HASHES) if (await client.takes({ ...control, hash })) taken.push(hash);
      client.found("Digest algorithms", taken.join(" ") || "none");
      const md5 = { ...control, hash: "md5" };
      if (await client.t.provoke(() => client.takes(swapped(md5)))) {
        client.found("A digest with only md5", "ignored");
        skip("the server ignores an md5 digest, so it does not rely on one");
      }
      await client.refuses(control, { "a request whose only digest is md5": md5 });
    },
  ),
];
