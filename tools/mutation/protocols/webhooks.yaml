# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
files: [rules.ts, "receiver.ts:22-62", "receiver.ts:87-103"]
protocols: [standard-webhooks, slack-webhooks, twilio-webhooks]
