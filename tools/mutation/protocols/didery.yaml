# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
files: [rules.ts, service.ts, refusal.ts]
exclusions:
  - reason: Description text, and the requirement and misreading that go to the log
    match:
      - 'StringLiteral: «"([A-Z]{3}-\d|routes)"»'
      - 'StringLiteral: «["`].* .*\.["`]» → '
      - "in: const requirement ="
      - "in: refusal.misreading ="
      - 'in: if \(!tags\.has\(tag\)\) throw unauthorised'
  - reason: Labels that only faults and variants tell apart
    match:
      - 'service.ts StringLiteral: «"(inception|rotation|deletion|blob-addition|blob-update|read)"» → «""» in: .*(json|show)\('
  - reason: Paths and verbs that the specification does not have
    match:
      - 'in: const \[, collection, escapedDid\]'
      - 'in: if \(!collection \|\|'
      - "Method Not Allowed"
  - reason: Paging, which the specification does not have
    match:
      - 'in: return Object.fromEntries\(parameters'
      - '«items.slice\(offset, offset \+ limit\)» → «items»'
  - reason: Left open by the specification (an empty blob, wrapping every blob, who deletes a revoked history)
    match:
      - '«value !== ""» → «true»'
      - '«""» → «"Stryker was here!"» in: blob:'
      - "→ «true» in: const isWrapped"
      - '«stored.signer - 1» → «stored.signer \+ 1»'
  - reason: What serves clients and explain, and is not in the specification (CORS, bare histories, the recorded key)
    match:
      - 'in: case "OPTIONS'
      - 'in: return \{ status: 200 \};'
      - "[bB]areHistories"
      - 'in: (currentKey\(|const \{ collection, did = "" \}|const stored = collection ===|return \[stored\?\.signers)'
  - reason: Steps that only faults use
    match:
      - 'in: (export const endsInNull|const signers = dig\(fields, "signers"\)|return Array.isArray\(signers\) && signers.at)'
      - '«store \.all\(\) \.filter'
