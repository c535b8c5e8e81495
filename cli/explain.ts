import { dirname } from "node:path";
import { explainCapture } from "../harness/capture/capture.ts";
import { keysNamedIn } from "../harness/capture/key-comments.ts";
import { resolveMaterial } from "../harness/settings/material.ts";
import { readBytes } from "../harness/settings/text-file.ts";
import { findProtocol } from "../library/protocol.ts";
import { explanationText, type PassedOver, passedOverText } from "../reports/explanation.ts";

export async function explain(
  name: string,
  path: string,
  flags: { key?: string; serviceKey?: string },
): Promise<number> {
  const suite = await (await findProtocol(name)).suite();
  const [key, serviceKey] = [flags.key, flags.serviceKey].map(
    (value) => value && resolveMaterial(value, process.cwd()),
  );
  const passedOver: PassedOver[] = [];
  const file = readBytes(path);
  const recorded = keysNamedIn(file, dirname(path));
  const keys = { key: key ?? recorded.key, serviceKey: serviceKey ?? recorded.serviceKey };
  const explained = await explainCapture(suite, file, keys, (captured, reason) =>
    passedOver.push({ captured, reason }),
  );
  console.log([...explained.map(explanationText), ...passedOverText(passedOver)].join("\n\n"));
  if (explained.some(({ valid, undecided }) => !valid && !undecided)) return 1;
  return explained.every(({ valid }) => valid) ? 0 : 3;
}
