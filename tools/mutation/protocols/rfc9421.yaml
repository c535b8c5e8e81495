# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
files: [rules.ts, verifier.ts]
variants: [web-bot-auth, gnap, adcp]
exclusions:
  - reason: The requirement and the reason of a refusal, which the RFC leaves to the application
    match:
      - 'StringLiteral: .* in: .*invalid\('
      - 'StringLiteral: .* in: rules.dictionary\('
      - "in: problem \\?\\?= outcome"
  - reason: The Accept-Signature of a refusal, which is only a hint
    match:
      - "in: (const listed =|\\.map\\(\\(name\\) => `\"|\\.join\\(\" \"\\)|const times =|return \\[`sig1=|challenge\\()"
  - reason: Left to the application (the edge of a window, how many nonces are kept)
    match:
      - 'EqualityOperator: «seconds\w* > \w+» → «seconds\w* >= '
      - "in: (if \\(this.#nonces.size|const \\[oldest)"
  - reason: A later step refuses the same requests
    match:
      - "in: if \\(inputs === undefined"
      - 'StringLiteral: «""» .* in: const matches ='
