import { readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { UsageError } from "../harness/base/usage-error.ts";
import { parseCapture } from "../harness/capture/capture.ts";
import { type Explained, explainCapture } from "../harness/capture/explain.ts";
import { keysNamedIn } from "../harness/capture/key-comments.ts";
import type { ExplainKeys, Suite } from "../harness/model/suite.ts";
import { EXIT_CODES } from "../harness/result/verdict.ts";
import { resolveMaterial } from "../harness/settings/material.ts";
import { readBytes } from "../harness/settings/text-file.ts";
import { findProtocol } from "../library/protocol.ts";
import { explanationText, type PassedOver, passedOverText } from "../reports/explanation.ts";
import { oneLine } from "../reports/text.ts";

export async function explain(name: string, path: string, flags: ExplainKeys): Promise<number> {
  const suite = await (await findProtocol(name)).suite();
  const [key, serviceKey] = [flags.key, flags.serviceKey].map(
    (value) => value && resolveMaterial(value, process.cwd()),
  );
  const passedOver: PassedOver[] = [];
  const explainFile = (file: string) => {
    const [content, directory] = [readBytes(file), dirname(file)];
    const recorded = keysNamedIn(content, directory);
    const keys = {
      serviceId: flags.serviceId,
      key: key ?? recorded.key,
      serviceKey: serviceKey ?? recorded.serviceKey,
    };
    return explainCapture(suite, content, keys, (captured, reason) => passedOver.push({ captured, reason }), directory);
  };
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  const explained: (Explained & { file?: string })[] = isFolder
    ? await explainFolder(suite, path, explainFile, passedOver)
    : await explainFile(path);

  const texts = explained.map((each) => (each.file ? `file:    ${oneLine(each.file)}\n` : "") + explanationText(each));
  console.log([...texts, ...passedOverText(passedOver)].join("\n\n"));
  if (explained.some(({ valid, undecided }) => !valid && !undecided)) return EXIT_CODES.violates;
  if (explained.every(({ undecided }) => undecided)) return EXIT_CODES.usage;
  return explained.every(({ valid }) => valid) ? 0 : EXIT_CODES.incomplete;
}

/** The folder of `serve --record`, which has one request in each file. */
async function explainFolder(
  suite: Suite,
  folder: string,
  explainFile: (file: string) => Promise<Explained[]>,
  passedOver: PassedOver[],
) {
  const explained: (Explained & { file: string })[] = [];
  for (const name of readdirSync(folder)
    .filter((each) => each.endsWith(".http"))
    .sort()) {
    const file = join(folder, name);
    const messages = parseCapture(readBytes(file), folder).flatMap(([first]) => first?.captured ?? []);
    const [captured] = messages;
    if (!captured) continue;
    if (messages.length === 1 && !(suite.signs?.(captured) ?? captured.body.length > 0)) {
      passedOver.push({ captured, reason: `${suite.name} does not sign it` });
      continue;
    }
    const own = await explainFile(file).catch((error: unknown): Explained[] => {
      if (!(error instanceof UsageError)) throw error;
      return [{ captured, valid: false, undecided: true, summary: `Not judged: ${error.message}.` }];
    });
    explained.push(...own.map((each) => ({ ...each, file })));
  }
  if (explained.length === 0)
    throw new UsageError(`${folder} holds no .http file with a request that ${suite.name} signs`);
  return explained;
}
