# `files` are mutated. A survivor is left out of the adjusted score if its line, as `npm run mutate` prints it, matches.
files: [rules.ts, api-rules.ts, service.ts, refusal.ts, store.ts]
