/**
 * Makes `instanceof` hold across copies of this package: an outside suite may import its own copy, and what it throws
 * must still be recognised.
 */
export function brand(type: { prototype: object }, name: string): void {
  const mark = Symbol.for(`sigconform.${name}`);
  Object.defineProperty(type.prototype, mark, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value: (value: unknown) => typeof value === "object" && value !== null && mark in value,
  });
}
