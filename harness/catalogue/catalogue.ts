// Derives the checks of a suite's signed operations from their descriptions.

import { groupBy } from "../base/group-by.ts";
import { UsageError, unknownWord } from "../base/usage-error.ts";
import {
  type Case,
  FORGERY_KINDS,
  type Forgeries,
  type ForgeryKind,
  SIGNATURE_KINDS,
  VALUE_KINDS,
} from "../model/forgery.ts";
import { byHarm } from "../model/impact.ts";
import { skip } from "../model/signals.ts";
import type { Check } from "../model/suite.ts";
import type { AnyCatalogue, Described } from "./actor.ts";
import type { Catalogue } from "./description.ts";
import { flawOf, KINDS } from "./kinds.ts";
import { isInsideJson, nameOf } from "./parts.ts";
import { tryCases, tryReplays } from "./trial.ts";

type Declared = Omit<Check, "run" | "kind" | "cases">;

export function catalogue<Client, Settings, Subject, Answer>(
  description: Catalogue<Client, Settings, Subject, Answer>,
): Forgeries<Check<Client, Settings>> {
  const given = description as AnyCatalogue;
  const operations = given.operations.map((operation) => described(operation, given));
  const cases = operations.flatMap((operation) => casesOf(operation, operations));
  const entries = cases.map((hostile) => ({ hostile, own: given.check?.(hostile) ?? {} }));
  const idOf = ({ hostile, own }: (typeof entries)[number]) => own.id ?? defaultId(given.suite, hostile);

  const checks = [...groupBy(entries, idOf)].map(([id, group]): Check => {
    const own = group.map(({ hostile }) => hostile);
    const consequenceOf = ({ hostile }: (typeof entries)[number]) =>
      own.some(({ operation, kind }) => operation === hostile.operation && KINDS[kind].follows?.includes(hostile.kind));
    const { explainedBy = [], explainedOnlyBy, before, ...declared } = group[0].own;
    const explainers = explainedOnlyBy ?? [...entries.filter(consequenceOf).map(idOf), ...explainedBy];
    return {
      ...declarationOf(id, own, operations, given),
      ...declared,
      kind: "behaviour",
      cases: own,
      explainedBy: [...new Set(explainers)].filter((other) => other !== id),
      async run(client, t) {
        await before?.(client, t, own);
        const stage = { catalogue: given, operations, client, t };
        const tried: boolean[] = [];
        for (const operation of operations) {
          const mine = own.filter((each) => each.operation === operation.id);
          const altering = mine.filter(({ kind }) => kind !== "replayed");
          if (altering.length > 0) tried.push(await tryCases(stage, operation, altering, group[0].own));
          if (altering.length < mine.length) tried.push(await tryReplays(stage, operation, group[0].own));
        }
        if (!tried.includes(true)) skip("no such request can be made with this key or this value");
      },
    };
  });
  return { checks: checks as Check<Client, Settings>[], leftOut: leftOutOf(operations, cases) };
}

function described(operation: AnyCatalogue["operations"][number], all: AnyCatalogue): Described {
  const ids = all.operations.map(({ id }) => id);
  if (operation.after && !ids.slice(0, ids.indexOf(operation.id)).includes(operation.after))
    throw new UsageError(`${operation.id} comes after "${operation.after}", which is not an operation before it`);
  const { signers, seal, signed, encoding, noun, covers, values } = all;
  const except = { ...all.except, ...operation.except };
  const stray = Object.keys(except).find((key) => !FORGERY_KINDS.some((kind) => kind === key.split("/")[0]));
  if (stray) throw unknownWord("kind of forgery", stray, FORGERY_KINDS);
  return { signers, seal, signed, encoding, noun, covers, values, ...operation, except };
}

function casesOf(operation: Described, all: readonly Described[]): Case[] {
  const { id, covers = [], values = [], except = {} } = operation;
  const hasOthers = all.length > 1 || operation.supersedes;
  const valueCases = values
    .map((value) => (typeof value === "string" ? { path: value } : value))
    .flatMap(({ path, free, optional }) => {
      // Outside JSON, text has no other type.
      const applies = {
        absent: !optional,
        unparsable: !free,
        mistyped: isInsideJson(path) || holdsJson(operation, path),
      };
      return VALUE_KINDS.filter((kind) => applies[kind]).map((kind) => ({ kind, path }));
    });
  const cases: Omit<Case, "operation">[] = [
    ...SIGNATURE_KINDS.map((kind) => ({ kind })),
    ...covers.map((each) => ({ kind: "changed" as const, path: pathOf(each) })),
    ...(hasOthers ? [{ kind: "replayed" as const }] : []),
  ];
  return [...(operation.unsigned ? [] : cases), ...valueCases]
    .filter(({ kind, path }) => except[kind] === undefined && except[`${kind}/${path}`] === undefined)
    .map((each) => ({ operation: id, ...each }));
}

function holdsJson({ covers = [], values = [] }: Described, part: string): boolean {
  return [...covers, ...values].some(
    (each) => pathOf(each).startsWith(`${part}.`) || (typeof each === "object" && "json" in each && each.path === part),
  );
}

function pathOf(entry: string | { path: string }): string {
  return typeof entry === "string" ? entry : entry.path;
}

function defaultId(suite: string, { operation, kind, path }: Case): string {
  const isSignature = SIGNATURE_KINDS.some((each) => each === kind);
  return [suite, operation, isSignature && "signature", kind, path].filter(Boolean).join("/");
}

function declarationOf(
  id: string,
  cases: readonly Case[],
  operations: readonly Described[],
  given: AnyCatalogue,
): Declared {
  const own = operations.filter((operation) => cases.some((each) => each.operation === operation.id));
  const kinds = [...new Set(cases.map(({ kind }) => kind))];
  const [kind = "stranger"] = kinds;
  const { requirements, noun = "signature" } = given;
  const isValue = VALUE_KINDS.some((each) => each === kind);
  const namesFor = (wanted: ForgeryKind) =>
    either(cases.filter((each) => each.kind === wanted).map(({ path = "" }) => nameOf(path)));
  const title = `${either(own.map(({ name }) => name))} ${either(kinds.map((each) => KINDS[each].title(namesFor(each), noun)))} is refused`;
  return {
    id,
    requirement: requirements[kind] ?? (isValue ? requirements.value : undefined) ?? requirements.signature,
    title: title.charAt(0).toUpperCase() + title.slice(1),
    impact: own.every(({ unsigned }) => unsigned) ? "form" : kinds.map((each) => KINDS[each].impact).sort(byHarm)[0],
    flaw: cases[0] && flawOf(cases[0]),
    needs: [...new Set(own.flatMap(({ needs = [] }) => needs))],
    last: kinds.some((each) => KINDS[each].isMalformed),
  };
}

function either(all: readonly string[]): string {
  return new Intl.ListFormat("en", { type: "disjunction" }).format(new Set(all));
}

function leftOutOf(operations: readonly Described[], cases: readonly Case[]): Forgeries["leftOut"] {
  return operations
    .filter(({ unsigned }) => !unsigned)
    .flatMap(({ id, except = {} }) =>
      FORGERY_KINDS.filter((kind) => !cases.some((each) => each.operation === id && each.kind === kind)).map(
        (kind) => ({
          operation: id,
          kind,
          reason:
            Object.entries(except).find(([key]) => key.split("/")[0] === kind)?.[1] ??
            (kind === "replayed" ? "There is no other operation." : undefined),
        }),
      ),
    );
}
