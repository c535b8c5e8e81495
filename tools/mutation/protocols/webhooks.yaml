# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
files: [rules.ts, "receiver.ts:22-62", "receiver.ts:87-103"]
protocols: [standard-webhooks, slack-webhooks, twilio-webhooks]
exclusions:
  - reason: The requirement, reason and misreading that go to the log
    match:
      - 'StringLiteral: .* in: .*refuse\('
      - "in: (const misreading =|request: |refused\\(|\\.\\.\\.\\(requirement)"
  - reason: Steps that only faults and variants give any effect
    match:
      - '→ «false» in: if \(intercepted\)'
      - '«rules.mustVerify\(kind, envelope\)» → «true»'
      - "in: const body = rules.join"
  - reason: Left to the application (a limit on size, the edge of the window, a signed body that is no event)
    match:
      - "in: if \\(request.body.length > rules.maxBodyBytes"
      - "in: return rules.takes"
      - "«\\{ status: 400 \\}»"
      - "EqualityOperator: .* in: isFresh"
  - reason: A later step refuses the same requests
    match:
      - "«envelope.entries !== undefined» → «true»"
      - '«\[\]» .* in: \.entries\('
      - 'Regex: .* in: return /\^'
      - "in: function ageOf"
