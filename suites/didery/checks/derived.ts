// Which check each case of the catalogue belongs to, and how it must be refused.
import type { Case, Declaration } from "../../../harness/index.ts";
import { operations, WORKS } from "../operations.ts";
import type { Input } from "../order.ts";
import { ANY_REFUSAL, BAD_OR_UNAUTHORISED, BAD_REQUEST, type Refusal, UNAUTHORISED } from "../refusals.ts";

type Declared = Declaration & { input?: Input };

export function refusalOf({ kind, path }: Case): Refusal {
  if (["stranger", "empty-key", "flipped", "zero", "changed"].includes(kind)) return UNAUTHORISED;
  if (path === "body") return BAD_REQUEST;
  return kind === "replayed" || path === "did" || path === "body.id" ? ANY_REFUSAL : BAD_OR_UNAUTHORISED;
}

export function declarationOf(hostile: Case): Declared {
  const { operation: id, kind } = hostile;
  const operation = operations.find((each) => each.id === id);
  if (!operation)
    return { id: `didery/validation/${id}/ill-formed-did`, explainedOnlyBy: ["unknown-read"], input: "unusable" };
  const signature = (name: string, more?: Declared): Declared => ({
    id: `didery/signature/${name}/${id}`,
    input: operation.input,
    ...more,
  });
  switch (kind) {
    case "missing":
      return signature("missing");
    case "stranger":
    case "empty-key":
      return signature("wrong-key", { requirement: operation.signedUnder });
    case "flipped":
    case "zero":
    case "changed":
      return signature("tampered");
    case "empty":
    case "algorithm":
    case "truncated":
    case "extended":
    case "undecodable":
      return signature("malformed", {
        title: `${operation.name} whose signature is not 64 bytes of base64url is refused`,
        input: "undecodable",
      });
    case "replayed":
      return replayed(id);
    default:
      return value(hostile);
  }
}

/** An update that is answered but not stored would make a refused replay seem to have taken effect. */
function replayed(operation: string): Declared {
  if (operation.endsWith("deletion"))
    return {
      id: "didery/deletion/replayed-write",
      requirement: "DEL-4",
      title: "A signed record, which anyone can read, deletes nothing when it is sent again with the verb DELETE",
      flaw: "record-as-deletion",
      needs: [WORKS.rotation, WORKS.blobReading],
    };
  return {
    id: `didery/replay/${operation}/other-messages`,
    ...(operation === "inception" && { requirement: "INC-2" }),
    explainedBy: operation === "blob-addition" ? ["second-blob"] : [`didery/replay/${operation}/*`],
    needs: operation.startsWith("blob") ? [WORKS.blobUpdate, WORKS.blobDeletion] : [WORKS.rotation],
    input: "foreseen",
  };
}

function value({ operation, kind, path = "" }: Case): Declared {
  const named = (name: string, flaw: string, input: Declared["input"], more?: Declared): Declared => ({
    id: `didery/validation/${operation}/${name}`,
    flaw,
    input,
    // A wrong type and an unparsable value are two different crashes.
    explainedOnlyBy: [],
    // An id cannot be judged on a server which reads vk in its place.
    ...(operation === "deletion" && path !== "body" && { needs: [WORKS.plainDeletion] }),
    ...more,
  });
  const isCreation = operation === "inception" || operation === "blob-addition";
  if (path === "body") {
    const title = `A body that is not a JSON object gets 400 on the route for ${operation.replace("-", " ")}s`;
    return named("not-an-object", "not-an-object", "shapeless", { title });
  }
  if (kind === "absent") {
    const requirement = operation.endsWith("deletion") ? "DEL-3" : operation.startsWith("blob") ? "BLB-1" : "INC-2";
    return named("missing-field", "missing-field", "foreseen", { requirement, explainedOnlyBy: ["replayed"] });
  }
  if (kind === "mistyped" || (!isCreation && (path === "did" || path === "body.id")))
    return named("wrong-id", "wrong-type", "mistyped", { explainedOnlyBy: isCreation ? [] : ["id-differs-from-url"] });
  // A creation only stores its id and its stamp, while the other values are compared or used as an index.
  const isStored = isCreation && !path.startsWith("body.signer");
  const others = isCreation
    ? "signer-or-signers"
    : operation === "blob-update"
      ? "changed"
      : "changed-or-signer-or-signers";
  return named(
    `ill-formed-${isStored ? "changed-or-id" : others}`,
    "ill-formed",
    isStored ? "undecodable" : "unusable",
    {
      explainedOnlyBy: ["wrong-type"],
    },
  );
}
