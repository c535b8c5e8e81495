// A service and its accounts.
import type { CredentialType } from "../../wire/keytalk/values.ts";
import type { Subject } from "../../wire/keytalk/x509.ts";

export interface Round {
  challenges: Record<string, string>;
  responses: Record<string, string>;
}

export interface Account {
  user: string;
  password?: string;
  pin?: string;
  hwsig?: string;
  state?: "locked" | "expired";
  passwordValidity?: number;
  fixedPassword?: boolean;
  rounds?: Round[];
  delaySeconds?: number;
  disposable?: boolean;
}

export interface Service {
  name: string;
  credentials: CredentialType[];
  accounts: Account[];
  hwsigFormula: string;
  passwordPrompt: string;
  delaySeconds: number;
  uris: { uri: string; ips?: string[]; digest?: string }[];
  tpm: boolean;
  kerberos: boolean;
  executeSync: boolean;
  selfService: boolean;
  keySize: number;
  subject: Subject;
  addressBooks: { ldap_svr_url: string; search_base: string; verification_ca?: string }[];
}
