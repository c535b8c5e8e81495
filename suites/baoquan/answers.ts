// The specification defines no answers, so whether a request was accepted has to be read from whatever comes back.
import { dig, isObject, type Reply } from "../../harness/index.ts";

/** Says whether an answer is an acceptance. */
export type Judge = (reply: Reply) => boolean;

const FLAGS = ["flag", "success", "ok", "accepted"];
const CODE_NAME = /^((err|error|status|ret|result)_?)?code$|^errno$|^ret$/i;
const TEXT_NAME = /^(err(or)?s?_?)?(message|msg)?$|^(reason|detail|status|result)$/i;
const TIME_NAME = /time|date|elapsed|took|duration|latency|cost|(^|_)ms$/i;
const COMPLAINT =
  /(?<!\b(no|0) )(error|fail)|invalid|denied|refus|reject|unauthori|forbid|mismatch|\bbad\b|错误|失败|无效/i;
const PRAISE = /^(ok|none|0|success(ful)?|accepted|created|成功)?$/i;
const MAX_MEMBERS = 50;
const MAX_TEXT = 2000;

const membersOf = (value: unknown) => (isObject(value) ? Object.entries(value).slice(0, MAX_MEMBERS) : []);

export function isPlainRefusal(reply: Reply): boolean {
  return !reply.ok || FLAGS.some((name) => dig(reply.json, name) === false);
}

/** The vendor's pages have two names for it. One check wants `no`, and the others go on with either. */
export function numberIn(reply: Reply): string | undefined {
  const no = dig(reply.json, "data", "no") ?? dig(reply.json, "data", "attestation_id");
  return typeof no === "string" && no !== "" ? no : undefined;
}

/** An answer that nobody could mean as a refusal. */
export function isPlainSuccess(reply: Reply): boolean {
  if (isPlainRefusal(reply)) return false;
  const isFlagged = FLAGS.some((name) => dig(reply.json, name) === true);
  return numberIn(reply) !== undefined || reply.status === 201 || (isFlagged && membersOf(reply.json).every(isCalm));
}

function isCalm([name, value]: [string, unknown]): boolean {
  if (value === false) return /^err/i.test(name);
  return !isComplaint([name, value]);
}

function isComplaint([name, value]: [string, unknown]): boolean {
  if (/^err(or)?s?$/i.test(name) && (value === true || membersOf(value).length > 0 || dig(value, 0))) {
    return typeof value !== "string" || !PRAISE.test(value);
  }
  return TEXT_NAME.test(name) && typeof value === "string" && COMPLAINT.test(value.slice(0, MAX_TEXT));
}

/** Words are weak evidence: they count only where the server's acceptances do not have them too. */
export function complains(reply: Reply): boolean {
  if (isPlainSuccess(reply)) return false;
  if (isObject(reply.json)) return membersOf(reply.json).some(isComplaint);
  return reply.body.length < MAX_TEXT && COMPLAINT.test(reply.text);
}

function hasErrorEnvelope({ json }: Reply): boolean {
  const message = dig(json, "message");
  const isError = typeof message === "string" && !PRAISE.test(message);
  return isError && dig(json, "timestamp") !== undefined && !dig(json, "data");
}

/** For a server of which nothing has been learnt. */
export const byLooks: Judge = (reply) =>
  isPlainSuccess(reply) || !(isPlainRefusal(reply) || complains(reply) || hasErrorEnvelope(reply));

/** For a server that refuses forgeries plainly. It may still refuse other things under 2xx, with a code or in words. */
export function byStatus(valid: Reply): Judge {
  const codes = membersOf(valid.json).filter(
    ([name, value]) => CODE_NAME.test(name) && /^\d{1,6}$/.test(`${JSON.stringify(value)}`),
  );
  const hasOtherCode = ({ json }: Reply) => codes.some(([name, value]) => (dig(json, name) ?? value) !== value);
  return (reply) =>
    isPlainSuccess(reply) || (!isPlainRefusal(reply) && !hasOtherCode(reply) && (byLooks(reply) || !byLooks(valid)));
}

/** For a server that answers forgeries with 2xx too. Undefined where nothing sets its two kinds of answer apart. */
export function byDifference(valid: readonly Reply[], forged: readonly Reply[]): Judge | undefined {
  if (forged.some(isPlainSuccess)) return undefined;
  const all = [...valid, ...forged].map(leavesOf);
  // A value that only acceptances carry is an echo or a result, and differs from one request to the next.
  const isShared = (path: string) => all.every((leaves) => leaves.has(path));
  const onlyIn = (these: readonly Reply[], those: readonly Reply[]) => {
    const [own, others] = [these, those].map((replies) => replies.map((reply) => marksOf(reply, isShared)));
    return [...(own?.[0] ?? [])].filter(
      (mark) => own?.every((set) => set.has(mark)) && !others?.some((set) => set.has(mark)),
    );
  };
  const [ofAcceptance, ofRefusal] = [onlyIn(valid, forged), onlyIn(forged, valid)];
  if (ofAcceptance.length + ofRefusal.length === 0) return undefined;
  return (reply) => {
    if (isPlainRefusal(reply) || complains(reply)) return false;
    const marks = marksOf(reply, isShared);
    const share = (known: string[]) => known.filter((mark) => marks.has(mark)).length / known.length;
    if (ofAcceptance.length === 0) return share(ofRefusal) === 0;
    return (
      numberIn(reply) !== undefined || (share(ofAcceptance) >= 0.5 && share(ofAcceptance) > (share(ofRefusal) || 0))
    );
  };
}

/** The values of an answer by their path, three levels deep. A body that is not JSON is one value. */
function leavesOf(reply: Reply): Map<string, unknown> {
  const below = (path: string, value: unknown, depth: number): [string, unknown][] => [
    [path, value],
    ...(depth === 0 ? [] : membersOf(Array.isArray(value) ? { ...value.slice(0, 3) } : value))
      .filter(([name]) => !TIME_NAME.test(name))
      .flatMap(([name, member]) => below(`${path}/${name}`, member, depth - 1)),
  ];
  return new Map(below("", reply.json === undefined ? reply.text : reply.json, 3));
}

/** An answer's status, the types of its outer members, and the words and numbers at shared paths. */
function marksOf(reply: Reply, isShared: (path: string) => boolean): Set<string> {
  const marks = new Set([`status ${reply.status}`]);
  for (const [path, value] of leavesOf(reply)) {
    const isEmpty = value === null || value === "" || (typeof value === "object" && Object.keys(value).length === 0);
    if (path.lastIndexOf("/") <= 0 || isShared(path)) marks.add(`${path} is ${isEmpty ? "empty" : typeof value}`);
    if (!isShared(path) || typeof value === "object") continue;
    const words =
      String(value)
        .slice(0, MAX_TEXT)
        .match(/-?[\p{L}\p{N}]+/gu) ?? [];
    // Long words with digits are ids and times.
    for (const word of words) if (word.length <= 7 || !/\d/.test(word)) marks.add(`${path} has ${word}`);
  }
  return marks;
}
