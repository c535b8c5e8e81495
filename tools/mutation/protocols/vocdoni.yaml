# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
# methods.ts is not among them: the specification defines no method.
files: [rules.ts, gateway.ts, refusal.ts, transports.ts]
variants: [websocket]
exclusions:
  - reason: The request, requirement and misreading that go to the log
    match:
      - 'StringLiteral: «"V-[A-Z]+-\d"»'
      - 'in: (const request = `|refused\(|error.misreading =|const slip =)'
      - '«"method"» → «""» in: const method = dig'
      - "in: .*MAX_DIAGNOSED_BYTES"
  - reason: The server's own limits, and the setting that moves its clock
    match:
      - "in: .*(MAX_MESSAGE_BYTES|config.maxSockets|clockOffsetSeconds)"
      - "in: (const MAX_UNREAD_BYTES|const tooLarge|get body)"
      - "«socket.bufferedAmount > MAX_UNREAD_BYTES» → «(false|.* >= .*)»"
  - reason: Headers, other paths, OPTIONS and the kind of frame, on which the specification is silent
    match:
      - "in: (const (cors|plain|dateOf) =|headers: |sockets.on\\(\"headers\"|binaryFrames|paths:)"
      - '^transports.ts (ObjectLiteral|StringLiteral): «.{0,55}(application/json|\.\.\.cors|binaryFrames)'
      - 'in: if \((method === "OPTIONS"|!rules.paths.includes\((path|req.url))'
  - reason: Equivalent, since a later rule refuses the same calls, or only a fault or variant takes the other branch
    match:
      - '«(!envelope|!bytes|typeof payload.method !== "string"|messages.length === 0)» → «false»'
      - "«address !== undefined» → «true»"
      - '\.every\(isEntitled\)'
      - '«!\(error instanceof Refusal\)» → «false»'
  - reason: The id that answers a call which has none
    match:
      - "in: let id ="
  - reason: What goes to the log and the recorder, and the text of messages
    match:
      - 'gateway.ts .* in: (#\w+\(.*|const signerAmong|if \(whitelist.length === 1|const signers = \[call.sent|whitelist.find\(|this.#host.explainWith|key: signerAmong|const method = dig\(call)'
      - 'transports.ts .* in: (const path = request.url|\{ method: "WS")'
      - 'StringLiteral: «"The (call|method) .* in: .*new Refusal\('
  - reason: Whether a WebSocket stays open after an answer, which the specification leaves free
    match:
      - 'in: (if \(closes\)|closesSocket:)'
