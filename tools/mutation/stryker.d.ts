// As much of Stryker as we use. It is installed only for `npm run mutate`, and the type checker runs without it.
declare module "@stryker-mutator/core" {
  export class Stryker {
    constructor(options: object);
    runMutationTest(): Promise<unknown>;
  }
}

declare module "@stryker-mutator/api/plugin" {
  export const PluginKind: { TestRunner: string };
  export function declareFactoryPlugin(kind: string, name: string, factory: () => object): unknown;
}
