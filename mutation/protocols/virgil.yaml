# The Public Keys and Identity services only stand in for neighbours, so their files are not mutated.
files: [rules.ts, service.ts, refusal.ts]
