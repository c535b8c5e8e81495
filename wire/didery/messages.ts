export type Collection = "history" | "blob";

export type History = { id: string; changed: string; signer: number; signers: (string | null)[] };

export type Blob = { id: string; blob: string; changed: string };

export const HISTORY_FIELDS = ["id", "changed", "signer", "signers"] as const;
export const BLOB_FIELDS = ["id", "blob", "changed"] as const;
