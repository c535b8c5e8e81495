import { explainCapture } from "../harness/capture/capture.ts";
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
  const explained = await explainCapture(suite, readBytes(path), { key, serviceKey }, (captured, reason) =>
    passedOver.push({ captured, reason }),
  );
  console.log([...explained.map(explanationText), ...passedOverText(passedOver)].join("\n\n"));
  return explained.every(({ valid }) => valid) ? 0 : 1;
}
