# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
files: [rules.ts, service.ts, refusal.ts]
exclusions:
  - reason: Description text, and the requirement and misreading that go to the log
    match:
      - 'StringLiteral: «"([A-Z]{3}-\d|routes)"»'
      - 'StringLiteral: «["`].* .*\.["`]»'
      - "in: const requirement ="
      - "in: refusal.misreading ="
