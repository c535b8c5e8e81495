# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
files: [rules.ts, verifier.ts]
exclusions:
  - reason: The requirement and the reason of a refusal, which the RFC leaves to the application
    match:
      - 'StringLiteral: .* in: .*invalid\('
