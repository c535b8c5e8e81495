import { stringify } from "yaml";
import { isObject } from "../base/json.ts";
import type { JsonSchema, Suite } from "../model/suite.ts";
import { planChecks } from "../plan/plan.ts";
import { schemaAt } from "./schema-walk.ts";
import { SETTINGS_VERSION } from "./settings-file.ts";
import { settingsSchemaOf } from "./target.ts";

/** A settings file that is valid as it stands, with every setting explained and commented out. */
export function settingsTemplate(suite: Suite, protocol: string, starter = suite.starter?.()): string {
  const settings = describeSettings(settingsSchemaOf(suite), starter?.settings ?? {});
  return [
    `# sigconform settings for: ${suite.title}`,
    "# Run with: sigconform run --config <this file>",
    "# A variable in braces after a dollar sign comes from the environment. Paths are relative to this file.",
    ...(starter?.instructions ?? []).map((line) => `# ${line}`),
    `formatVersion: ${SETTINGS_VERSION}`,
    "targets:",
    `  - protocol: ${stringify(protocol).trim()}`,
    `    url: ${suite.schemes?.[0] ?? "http"}://localhost:8080`,
    `    # headers: { Authorization: "Bearer \${TOKEN}" }`,
    "    # tls: { ca: ca.pem, cert: client.pem, key: client.key }",
    ...(planChecks(suite).some((check) => check.disruptive)
      ? ["    # Lets checks lock an account or change a password.", "    # allowDisruptive: true"]
      : []),
    ...(settings.length > 0 ? ["    settings:", ...settings.map((line) => `      ${line}`.trimEnd())] : []),
    "",
  ].join("\n");
}

function describeSettings(schema: JsonSchema, made: Record<string, string>): string[] {
  return Object.keys(isObject(schema.properties) ? schema.properties : {}).flatMap((name, index) => {
    const setting = schemaAt(schema, [name]);
    const choices = Array.isArray(setting.enum) ? ` One of: ${setting.enum.join(", ")}.` : "";
    const example = stringify({ [name]: made[name] ?? exampleFor(name, setting) }, { lineWidth: 0 }).trimEnd();
    const help = `${setting.description ?? name}${choices}`.match(/\S.{0,100}(?=\s|$)|\S+/g) ?? [];
    return [
      ...(index > 0 ? [""] : []),
      ...help.map((line) => `## ${line}`),
      ...example.split("\n").map((line) => (name in made ? line : `# ${line}`)),
    ];
  });
}

function exampleFor(name: string, setting: JsonSchema): unknown {
  const [example] = Array.isArray(setting.examples) ? setting.examples : [];
  const variable = name.replace(/[A-Z]/g, "_$&").toUpperCase();
  return setting.default ?? example ?? (setting.secret ? `\${${variable}}` : "");
}
