import { decodeCase } from "../base/saved-case.ts";
import { messageOf, UsageError, unknownWord } from "../base/usage-error.ts";
import type { Check, Suite } from "../model/suite.ts";
import type { SavedCase, Vector, VectorFile } from "../model/vector.ts";

export function vectorChecks(suite: Suite, file: VectorFile): Check[] {
  return (file.vectors as (Vector | SavedCase)[]).map((vector) => ({
    ...("check" in vector ? savedCaseCheck(suite, vector) : replayCheck(suite, vector)),
    id: `${suite.name}/vector/${vector.id}`,
    kind: "vector",
  }));
}

function replayCheck(suite: Suite, vector: Vector): Omit<Check, "id" | "kind"> {
  const { replay } = suite;
  if (!replay)
    throw new UsageError(`the suite "${suite.name}" has no replay function, so it takes no recorded vectors`);
  const { id, steps, data, ...declared } = vector;
  return { ...declared, run: (client, t) => replay(vector, client, t) };
}

function savedCaseCheck(suite: Suite, saved: SavedCase): Check {
  const properties = suite.checks.filter((check) => check.kind === "property");
  const property = properties.find((check) => check.id === saved.check);
  if (!property)
    throw unknownWord(
      "property",
      saved.check,
      properties.map((check) => check.id),
    );
  // A damaged case is found before the first request.
  caseOf(saved);
  return {
    ...property,
    title: `${property.title} (saved case)`,
    explainedBy: [property.id, ...(property.explainedBy ?? [])],
    run(client, t) {
      Object.assign(t, { savedCase: { value: caseOf(saved) } });
      return property.run(client, t);
    },
  };
}

function caseOf(saved: SavedCase): unknown {
  try {
    return decodeCase(saved.case);
  } catch (error) {
    throw new UsageError(`the case of "${saved.id}" cannot be read: ${messageOf(error)}`);
  }
}
