files: [rules.ts, service.ts, refusal.ts]
