# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
files: [rules.ts, api-rules.ts, service.ts, refusal.ts, store.ts]
exclusions:
  - reason: Message text, and the requirement and misreading that go to the log
    match:
      - 'StringLiteral: «"(B-[A-Z]+-\d|limits)"»'
      - 'StringLiteral: «["`][^»]* [^»]*\.["`]»'
      - "StringLiteral: .* in: demand\\("
      - "in: const why ="
      - "«REQUIRED_BY|in: const REQUIRED_BY"
      - "MAX_DIAGNOSED_LENGTH|in: function slipIn"
      - "in: refused\\(|StringLiteral: «`http://"
  - reason: The server's own limits
    match:
      - "MAX_REQUEST_ID_LENGTH"
      - "limits\\.max|in: this.#bytes \\+=|in: const full =|in: const \\[oldest"
  - reason: Code for a `serve --config` key, or for the written settings, that changes nothing under the defaults
    match:
      - "in: const path = request.path.startsWith\\(prefix\\)"
      - "«config.tonceWindow > 0» → «(true|config.tonceWindow >= 0)»"
      - "BooleanLiteral: .* in: (claimsVendorApi|return \\{ no, unique_id: no)"
  - reason: Refusing a reused request_id or a repeated field, which is optional
    match:
      - "singleUseIds|requireNewId|isNewRequestId|#requestIds|in: return isNew"
      - "entries.filter\\(isField\\).length"
  - reason: Equivalent, since any stand-in for a missing value is treated alike
    match:
      - 'StringLiteral: «""» .*(signature \?\? ""|"content-type"\] \?\? "")'
      - 'ArrayDeclaration: «\[\]» .* in: (const \[, api\]|const kinds|demand\(Array)'
      - 'BooleanLiteral: «true» → «false» in: demand\(typeof \(completed'
  - reason: >-
      Left open: the window's last second, other spellings of a tonce, bytes that are not UTF-8, response headers, null
      for request_id in an error, and the case of a number
    match:
      - "«Math.abs\\(age\\) <= window» → «Math.abs\\(age\\) < window»"
      - "(Regex: .*|→ «false») in: if \\(!.*test\\(tonce\\)"
      - "(→ «false»|→ «\\(\\) => undefined») in: (const garbled|if \\(garbled)"
      - '«\{ "Content-Type"|«"application/json|«\{ Date:'
      - "«requestId \\?\\? null»"
      - "toUpperCase\\(\\)» →"
