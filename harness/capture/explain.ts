// Gives each message of a captured file a verdict, or a reason for having none.
import { UsageError } from "../base/usage-error.ts";
import { Reply } from "../model/reply.ts";
import { Blocked } from "../model/signals.ts";
import type { Captured, ExplainKeys, Explanation, Suite } from "../model/suite.ts";
import { REDACTED } from "../result/secrets.ts";
import { decoded } from "../transport/content-coding.ts";
import { parseCapture } from "./capture.ts";
import type { Reading } from "./reading.ts";

export interface Explained extends Explanation {
  captured: Captured;
  /** Its place in a file of several, from 1. */
  number?: number;
}

type Judge = (captured: Captured) => Promise<Explanation>;

/** A file of several messages also holds traffic that is none of the protocol's business. That is passed over, by name. */
export async function explainCapture(
  suite: Suite,
  file: Buffer,
  keys: ExplainKeys,
  onPassedOver: (captured: Captured, reason: string) => void = () => {},
  directory?: string,
): Promise<Explained[]> {
  const { explain } = suite;
  if (!explain) throw new UsageError(`the suite "${suite.name}" has no explain function`);
  const messages = parseCapture(file, directory);
  const explained: Explained[] = [];
  let obstacle: UsageError | undefined;
  for (const [at, readings] of messages.entries()) {
    const [{ captured, problem }] = readings as [Reading];
    const number = messages.length > 1 ? at + 1 : undefined;
    const hasBody = captured.body.length > 0 || captured.responseBody?.length || problem;
    if (number && !(suite.signs?.(captured) ?? hasBody)) {
      onPassedOver(captured, `${suite.name} does not sign it`);
      continue;
    }
    try {
      explained.push({ ...(await bestOf(readings, async (each) => explain.call(suite, each, keys))), number });
    } catch (error) {
      if (!(error instanceof UsageError) || !number) throw error;
      obstacle = error;
      // A suite that does not say what it signs has only this way to turn a message down.
      if (!suite.signs && !problem) onPassedOver(captured, error.message);
      else
        explained.push({ captured, number, valid: false, undecided: true, summary: `Not judged: ${error.message}.` });
    }
  }
  if (explained.length > 0) return explained;
  throw obstacle ?? new UsageError(`the file holds no request that ${suite.name} signs`);
}

async function bestOf(readings: readonly Reading[], judge: Judge): Promise<Explained> {
  const outcomes = await Promise.allSettled(readings.map((reading) => explainReading(reading, judge)));
  const all = outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? outcome.value : []));
  const errors = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [outcome.reason] : []));
  const best =
    all.find(({ valid }) => valid) ?? all.find(({ undecided, misreading }) => undecided || misreading) ?? all[0];
  const bug = errors.find((error) => !(error instanceof UsageError));
  if (bug || !best) throw bug ?? errors[0];
  return best;
}

async function explainReading(
  { captured, assumption, notes: own = [], doubt, problem }: Reading,
  judge: Judge,
): Promise<Explained> {
  if (problem) throw new UsageError(problem);
  const explanation = await withCompressionInMind(captured, judge);
  const notes = [...(explanation.notes ?? []), ...own, ...(assumption ? [`Assumed: ${assumption}.`] : [])];
  const isRedacted =
    !explanation.valid &&
    [captured.path, captured.body, ...Object.values(captured.headers)].some((part) => part.includes(REDACTED));
  if (isRedacted) notes.push(`Part of this request is ${REDACTED}. If the signature covers that part, put it back.`);
  if (!doubt) return { ...explanation, notes, captured };
  const summary = `Not judged: ${doubt}. For the bytes in the file: ${explanation.summary}`;
  return { ...explanation, notes, captured, summary, valid: false, undecided: true };
}

/** A client may sign its body and then leave it to a library, which compresses it. */
async function withCompressionInMind(captured: Captured, judge: Judge): Promise<Explanation> {
  const coding = captured.headers["content-encoding"];
  if (!coding || coding === "identity") return judge(captured);
  const asSent = await judge(captured).catch((error) =>
    error instanceof UsageError ? undefined : Promise.reject(error),
  );
  if (asSent?.valid) return asSent;
  const inside = await judge({ ...captured, body: decompressed(captured.body, coding) });
  if (!inside.valid)
    return {
      ...inside,
      notes: [...(inside.notes ?? []), `The body is compressed (${coding}). This is about what it holds.`],
    };
  const misreading = {
    id: "signed-before-compression",
    slip: `signs the body before it is compressed (${coding})`,
    mend: "Send the body uncompressed. Only a server that decompresses requests before it verifies them would take this one.",
  };
  return {
    ...inside,
    valid: false,
    summary: "The signature does not fit the bytes that were sent.",
    signed: captured.body,
    digest: undefined,
    signedInstead: inside.signed,
    misreading,
  };
}

function decompressed(body: Buffer, coding: string): Buffer {
  try {
    return decoded(new Reply(0, { "content-encoding": coding }, body)).body;
  } catch (error) {
    if (!(error instanceof Blocked)) throw error;
    throw new UsageError(`the body is compressed (${coding}), and cannot be decompressed`);
  }
}
