// Sends a case's hostile requests beside their control request, and judges the answers.

import { describe } from "../check/twins.ts";
import type { Altered } from "../model/context.ts";
import type { Case } from "../model/forgery.ts";
import type { Impact } from "../model/impact.ts";
import { Blocked, block, fail } from "../model/signals.ts";
import { Actor, asReply, type Described, isAccepted, type Stage } from "./actor.ts";
import { type Alteration, alterationsOf } from "./alterations.ts";
import type { Signed } from "./description.ts";
import { flawOf, KINDS } from "./kinds.ts";
import { valueAt, withValue } from "./parts.ts";

type Hostile = Alteration & { of: Case; flaw?: string };

/** What the suite declares in place of each kind's own. */
type Declared = { impact?: Impact; flaw?: string };

/** Gives false if none of the cases has a request for this key and these values. */
export async function tryCases(
  stage: Stage,
  operation: Described,
  cases: readonly Case[],
  { impact, flaw }: Declared,
): Promise<boolean> {
  const actor = await Actor.readyFor(stage, operation);
  const hostile: Hostile[] = [];
  for (const each of cases) {
    const all = (await alterationsOf(actor, operation, each)).map((alteration) => ({
      ...alteration,
      of: each,
      flaw: flaw ?? flawOf(each),
      impact: alteration.impact ?? impact ?? (operation.unsigned ? "form" : KINDS[each.kind].impact),
    }));
    hostile.push(...all.filter(({ isExtra }) => !isExtra), ...stage.t.some(all.filter(({ isExtra }) => isExtra)));
  }
  if (hostile.length === 0) return false;

  // A refusal may leave a trace that no read shows, such as an id marked as used. An untouched subject tells.
  let hindered: unknown;
  const control = async () => {
    const answer = await actor.send(operation);
    if (isAccepted(stage, answer, operation) || !stage.catalogue.unchanged) return answer;
    hindered = answer;
    return (await Actor.readyFor(stage, operation)).send(operation);
  };
  const independent = cases.every((each) => stage.catalogue.independent?.(each));
  await refuses(stage, actor, operation, hostile, control, independent);
  if (hindered !== undefined) {
    const evidence = { expected: "a refused request changes nothing", actual: describe(hindered) };
    fail(`${operation.name} that is valid was refused after an invalid one`, {
      ...evidence,
      impact: "rejection",
      flaw: "refusal-leaves-trace",
    });
  }
  return true;
}

/** Lives through every operation, and sends each message that an observer has seen on the way to `target` in its place. */
export async function tryReplays(stage: Stage, target: Described, { impact = "forgery" }: Declared): Promise<boolean> {
  const hostile: Case = { operation: target.id, kind: "replayed" };
  const sources = stage.operations.filter(({ id, unsigned }) => !unsigned && !target.except?.[`replayed/${id}`]);
  let control: Promise<unknown> | undefined;
  let obstacle: string | undefined;
  let count = 0;

  const replay = async (actor: Actor, source: Described, message: Signed, age: string) => {
    const requests = replaysOf(stage, actor, target, message).map((each) => ({
      ...each,
      how: `made by replaying ${source.name}${age}${each.how}`,
      impact,
      of: hostile,
    }));
    if (requests.length === 0) return;
    count++;
    // The subject may be past the point where the operation is valid, so the control request has its own.
    await refuses(stage, actor, target, requests, () => {
      control ??= Actor.readyFor(stage, target).then((fresh) => fresh.send(target));
      return control;
    });
  };
  const replayLatest = async (actor: Actor, source: Described) => {
    const seen = actor.seen.findLast(({ operation }) => operation === source);
    await replay(actor, source, seen?.message ?? (await actor.perform(source)), "");
  };
  // One operation that is broken must not hide what the others show.
  const unlessBlocked = (step: Promise<unknown>) =>
    step.catch((error: unknown) => {
      if (!(error instanceof Blocked)) throw error;
      obstacle ??= error.message;
    });

  const actor = await Actor.readyFor(stage, target);
  const others = sources.filter((source) => source !== target);
  for (const source of others.filter(({ ends }) => !ends)) await unlessBlocked(replayLatest(actor, source));
  for (const source of sources.filter(({ supersedes }) => supersedes)) {
    if (source === target) await unlessBlocked(actor.perform(source));
    await unlessBlocked(actor.perform(source));
  }
  for (const [at, { operation, message }] of [...actor.seen.entries()]) {
    const replaces = (later: Described) => later.supersedes && (later === operation || later.after === operation.id);
    const isSuperseded = actor.seen.slice(at + 1).some((later) => replaces(later.operation));
    if (isSuperseded && sources.includes(operation))
      await unlessBlocked(replay(actor, operation, message, " that is superseded"));
  }
  for (const source of others.filter(({ ends }) => ends))
    await unlessBlocked(Actor.readyFor(stage, target).then((fresh) => replayLatest(fresh, source)));
  return obstacle === undefined ? count > 0 : block(obstacle);
}

/** The message on the target's route: as it was, and with each of its signatures in every place that the target has. */
function replaysOf({ catalogue }: Stage, actor: Actor, target: Described, message: Signed): Alteration[] {
  const own = target.valid(actor.subject);
  const route = catalogue.route ?? ["method", "path"];
  const parts = route.reduce((moved, path) => withValue(moved, path, valueAt(own, path)), message.parts);
  const places = actor.signersOf(target).map(([name]) => name);
  const fits = places.every((name) => name in message.signatures);
  const moved = Object.entries(message.signatures)
    .filter(([name]) => places.some((place) => place !== name) && (!fits || !places.includes(name)))
    .map(([name, signature]) => ({
      how: `, with its ${name} signature as ${places.join(" and ")}`,
      make: () => ({ ...message, parts, signatures: Object.fromEntries(places.map((place) => [place, signature])) }),
    }));
  return [...(fits ? [{ how: "", make: () => ({ ...message, parts }) }] : []), ...moved];
}

function refuses(
  stage: Stage,
  actor: Actor,
  operation: Described,
  requests: Hostile[],
  control: () => Promise<unknown>,
  independent = false,
) {
  const { catalogue, t } = stage;
  const named = new Map(requests.map((request) => [`${operation.name} ${request.how}`, request]));
  const caseOf = (what: string) => (named.get(what) as Hostile).of;
  const altered = [...named].map(([what, { make, impact, flaw }]): [string, Altered<unknown>] => [
    what,
    { send: () => actor.send(operation, make), impact, flaw },
  ]);
  return t.refuses({
    altered: Object.fromEntries(altered),
    independent,
    dropsAnswers: true,
    twin: control,
    accepted: (answer) => isAccepted(stage, answer, operation),
    refused: (answer, what) =>
      catalogue.refused
        ? catalogue.refused(answer, what, caseOf(what), actor.subject)
        : expectClientError(answer, what),
    unchanged: catalogue.unchanged && (async () => catalogue.unchanged?.(actor.subject, operation.id)),
  });
}

function expectClientError(answer: unknown, what: string): void {
  const reply = asReply(answer);
  if (reply.status >= 400 && reply.status < 500) return;
  fail(`${what} was answered with ${reply.status}`, {
    expected: "a 4xx status",
    actual: String(reply),
    wrongStatus: reply.status,
  });
}
