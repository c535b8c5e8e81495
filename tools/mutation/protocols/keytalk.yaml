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
      - 'in: const \[, version = "", action\]'
      - "in: const isRcdp ="
      - 'in: const name = /\^'
      - 'in: if \(name === undefined\) return missing'
      - 'in: if \(path === "/public/1.0.0/self-service-availability"\)'
  - reason: The log
    match:
      - 'in: .*this.#host.refused\('
      - 'StringLiteral: .* in: if .* return "(old-password is wrong|this password cannot be changed)"'
      - 'StringLiteral: «"(key-size|signing-algo|, )"» .* throw (refuse|new Refusal)\('
  - reason: The form of a refusal and whether it ends the session, which the specification leaves open
    match:
      - 'in: if \(isRcdp\) this.#sessions.delete'
      - 'in: if \(call.action === "eoc" \|\| call.action === "error"\)'
      - 'in: if \(instant !== undefined\) return instant'
      - 'in: if \(fixedPassword\) throw'
  - reason: JSON numbers and booleans, as the specification writes them
    match:
      - 'session.ts .* in: if \(typeof value '
  - reason: The server's own policy (who has self-service, the TPM flag, how long a password lasts, shared accounts)
    match:
      - "in: (const isHolder|isIssuedBy.* && holders|const available)"
      - 'in: "use-tpm-vsc-authentication"'
      - '«-1» → «\+1»'
      - "«user.service === service» → «true»"
  - reason: Left open by the specification (boundaries, an empty list of URIs, the type of a download, an early CSR)
    match:
      - '→ «(instant > from|start < Date.now\(\)|Date.now\(\) <= end|Math.abs\(secondsAhead\) < tolerance)»'
      - 'in: "service-uris"'
      - "in: body && "
      - 'in: (requireCsrVersion|if \(!atLeast\(version, SINCE.csr\)\))'
  - reason: Refuses every Kerberos ticket, which only a client with a real one could tell
    match:
      - "StringLiteral: .* in: const TICKET_MEMBERS"
      - '→ «dig\(ticket, name\) === undefined»'
      - 'in: (principalOf|const \[start = |const principal =)'
      - '→ «(false|\(\) => undefined|""|typeof principal !== "string")» in: (const isWhole|return isWhole)'
  - reason: The name of an operation, which only faults use
    match:
      - 'in: (export function operationOf|const action = RCDP_PATH|return action === "cert" &&)'
