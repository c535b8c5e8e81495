// Reads from a dead server's last output where it died, whatever its language.

export interface CrashSite {
  /** The same for two crashes on one line of the server's code. */
  key: string;
  /** The server's own words for it, such as "TypeError: x is not a function". */
  error?: string;
  /** Such as "server.py:12". */
  place?: string;
}

interface Frame {
  at: number;
  place: string;
  isLibrary: boolean;
  isPython: boolean;
}

const PYTHON_FRAME = /File "([^"]+)", line (\d+)/;
const FRAME = /([^\s(]+\.(?:[cm]?[jt]s|go|java|kt|scala|rs|rb|php|cs|exs?|c|cc|cpp|swift))(?::line |:|\()(\d+)/;
const LIBRARY =
  /node_modules|(site|dist)-packages|\/lib\/python|\/pkg\/mod\/|\/go\/src\/|\/gems\/|\/rustc\/|java\.base\//;
const ERROR = /(error|exception)\b|\b(panic|fatal|abort|segmentation fault)/i;
/** Between two frames a trace has a function's name, or a line of source and its marker. */
const MAX_GAP = 4;
/** A trace that is followed by more than this is of an earlier error, which the server survived. */
const MAX_TRAILING_LINES = 12;

export function crashSiteIn(log: readonly string[]): CrashSite | undefined {
  const trace = lastTrace(log);
  // Python prints the innermost frame last, and the others first.
  const innermostFirst = trace[0]?.isPython ? trace.toReversed() : trace;
  const site = innermostFirst.find((frame) => !frame.isLibrary) ?? innermostFirst[0];
  const from = trace[0] ? trace[0].at - MAX_GAP : log.length - MAX_GAP;
  const errors = log.slice(Math.max(0, from)).filter((line) => /^\S/.test(line) && ERROR.test(line));
  const error = (trace[0]?.isPython ? errors.at(-1) : errors.find((line) => !/^throw /.test(line)))?.trim();
  if (site) return { key: site.place, error, place: site.place.replace(/.*[\\/]/, "") };
  return error === undefined ? undefined : { key: error.replace(/\S*\d\S*/g, ""), error };
}

function lastTrace(log: readonly string[]): Frame[] {
  const frames = log.flatMap((line, at): Frame[] => {
    const [, file, number] = PYTHON_FRAME.exec(line) ?? FRAME.exec(line) ?? [];
    const place = `${file?.replace(/^file:\/\//, "")}:${number}`;
    return file ? [{ at, place, isLibrary: LIBRARY.test(line), isPython: PYTHON_FRAME.test(line) }] : [];
  });
  const start = frames.findLastIndex((frame, index) => frame.at - (frames[index - 1]?.at ?? -Infinity) > MAX_GAP);
  const trace = frames.slice(start);
  return log.length - (trace.at(-1)?.at ?? 0) > MAX_TRAILING_LINES ? [] : trace;
}
