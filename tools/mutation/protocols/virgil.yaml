# The Public Keys and Identity services only stand in for neighbours, so their files are not mutated.
files: [rules.ts, service.ts, refusal.ts]
exclusions:
  - reason: The requirement, reason and misreading that go to the log
    match:
      - 'StringLiteral: «"([A-Z]{2,4}-\d|limit)"»'
      - 'StringLiteral: «["`][^«]* [^«]*["`]» → «(""|``)» in: .*refuse\('
      - 'ArrowFunction: «\(\) => diagnose'
  - reason: The server's own limits and choice of response format
    match:
      - "in: export function refuseAsFull"
      - "«code === CODES.internal» → «false»"
      - "ObjectLiteral: .* in: const envelope = seal"
  - reason: >-
      Left open by the specification (which of two codes a null or empty member gets, line breaks in a key, how a
      password beyond ASCII is counted, the label on a grab's response)
    match:
      - '«(value === null|value === ""|"")» → .* in: const isAbsent'
      - '«(text !== ""|"")» → .* in: return typeof text'
      - '(Regex|StringLiteral): .* in: if \(typeof key !== "string"'
      - 'in: world.config.passwordScheme === "pkcs12"'
      - '«(\{ "Content-Type": )?"text/plain"'
