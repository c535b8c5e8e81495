/** A target as a user describes it: one entry of `targets` in a settings file, without its protocol. */
export interface TargetSettings {
  name?: string;
  url?: string;
  /** The protocol's own settings. */
  settings?: Record<string, unknown>;
  /** Sent with every request. */
  headers?: Record<string, string>;
  /** `ca`, `cert` and `key` are each a file's path or the content itself. */
  tls?: { ca?: string; insecure?: boolean; cert?: string; key?: string; passphrase?: string };
  allowDisruptive?: boolean;
}

export interface TlsOptions {
  /** Trust anchors in PEM, beside the system's. */
  ca?: string[];
  insecure?: boolean;
  /** A client certificate and its key, in PEM. */
  cert?: string;
  key?: string;
}
