# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
files: [rules/session.ts, rules/authentication.ts, rules/provision.ts, rules/open-apis.ts, appliance.ts]
exclusions:
  - reason: The text of a refusal, and the requirement and hint that go to the log
    match:
      - 'StringLiteral: «"[A-Z]{2,3}-\d+"»'
      - 'StringLiteral: «["`][^»]* [^»]*["`]» → .* in: .*(Refusal|refuse|missing|noteFor)\('
      - "in: const hint ="
      - 'in: throw new Refusal\(action === "cert"'
      - 'in: path.startsWith\("/rdcp/"\)'
  - reason: The server's own limits, and licences, which a client must not use up
    match:
      - "in: .*MIN_PASSWORD_LENGTH"
      - 'in: if \(licensed.has\(user\)'
      - "in: requireLicence"
  - reason: Paths and verbs that the specification does not have
    match:
      - "in: .*(#wrongMethod|status: 405|/settings.rccd|const NOT_FOUND)"
