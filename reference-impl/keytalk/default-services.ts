import type { Service } from "./service.ts";

const AKA_ROUND = {
  challenges: { "UMTS AUTN": "01".repeat(16), "UMTS RANDOM": "101112131415161718191a1b1c1d1e1f" },
  responses: { RES: "02".repeat(16), IK: "03".repeat(16), CK: "04".repeat(16) },
};

const SIM_ROUNDS = [
  ["101112131415161718191a1b1c1d1e1f", "d1d2d3d4", "a0a1a2a3a4a5a6a7"],
  ["202122232425262728292a2b2c2d2e2f", "e1e2e3e4", "b0b1b2b3b4b5b6b7"],
  ["303132333435363738393a3b3c3d3e3f", "f1f2f3f4", "c0c1c2c3c4c5c6c7"],
].map(([random = "", SRES = "", Kc = ""]) => ({ challenges: { "GSM RANDOM": random }, responses: { SRES, Kc } }));

const prompt = (question: string, PASSWD: string) => ({
  challenges: { "Password challenge": question },
  responses: { PASSWD },
});

const BY_RESPONSE: Service["credentials"] = ["USERID", "HWSIG", "RESPONSE"];
const WITH_PIN: Service["credentials"] = ["USERID", "HWSIG", "PASSWD", "PIN"];

/** One of each kind of account, for the suite. All but one can try again at once, which keeps a run short. */
const FOR_THE_SUITE: Partial<Service>[] = [
  {
    name: "TEST_PASSWORD",
    delaySeconds: 0,
    accounts: [
      { user: "tester", password: "tëst pass+&=%41" },
      {
        user: "spare",
        password: "Spare-password-1",
        hwsig: "HWSIG-SPARE",
        passwordValidity: 864_000,
        disposable: true,
      },
      { user: "suspended", password: "Spare-password-2", delaySeconds: 1, disposable: true },
      { user: "locked", password: "Locked-password", state: "locked" },
      { user: "expired", password: "Expired-password", state: "expired" },
      { user: "expired-for-good", password: "Expired-password", state: "expired", fixedPassword: true },
      {
        user: "token",
        password: "58203417",
        rounds: [prompt("Enter the next code", "90417733"), prompt("Enter the code after that", "26650981")],
        disposable: true,
      },
    ],
    addressBooks: [{ ldap_svr_url: "ldap://localhost:389", search_base: "ou=people,dc=example" }],
  },
  {
    name: "TEST_EVERYTHING",
    credentials: WITH_PIN,
    delaySeconds: 0,
    uris: [
      { uri: "https://localhost/", ips: ["127.0.0.1", "[::1]"] },
      { uri: "file://%ProgramFiles%\\vpn\\vpn.exe", digest: "5e".repeat(32) },
      { uri: "file:///opt/vpn/helper", digest: "c7".repeat(32) },
    ],
    tpm: true,
    kerberos: true,
    accounts: [{ user: "thorough", password: "Thorough-password", pin: "073915", disposable: true }],
  },
  {
    name: "TEST_CHALLENGE",
    credentials: BY_RESPONSE,
    delaySeconds: 0,
    accounts: [
      { user: "sim", rounds: [...SIM_ROUNDS.slice(0, 1), AKA_ROUND], disposable: true },
      { user: "calculator", disposable: true },
    ],
  },
];

/** The names and secrets that are built into the vendor's demo clients. */
const FOR_VENDOR_CLIENTS: Partial<Service>[] = [
  { name: "CUST_PASSWD_INTERNAL_TESTUI", accounts: [{ user: "DemoUser", password: "secret" }] },
  {
    name: "CUST_PIN_PASSWD_INTERNAL_TESTUI",
    credentials: WITH_PIN,
    accounts: [{ user: "DemoUser", password: "secret", pin: "1234" }],
  },
  { name: "CUST_CR_INTERNAL_TESTUI", credentials: BY_RESPONSE, accounts: [{ user: "DemoUser" }] },
  {
    name: "CUST_EAP_CR_RADIUS",
    credentials: BY_RESPONSE,
    accounts: [
      { user: "UMTS_2_354162120787078", rounds: [AKA_ROUND] },
      { user: "GSM_2_354162120787078", rounds: SIM_ROUNDS },
    ],
  },
  {
    name: "CUST_PASSWD_RADIUS",
    passwordPrompt: "Tokencode",
    accounts: [
      {
        user: "SecuridNewUserPinUser",
        password: "666666",
        rounds: [
          prompt("Choose a PIN", "234567"),
          prompt("Type that PIN once more", "234567"),
          prompt("Give the token's next code", "777777"),
        ],
      },
    ],
  },
  {
    name: "CUST_PASSWD_AD",
    accounts: [{ user: "TestUser", password: "Sioux2010", passwordValidity: 3 * 86_400 }],
    // The vendor's Python client asserts exactly these values. Nothing here contacts them.
    addressBooks: [
      { ldap_svr_url: "ldaps://WIN2012-RESEPT-AD.Resept.2012.local", search_base: "dc=Resept,dc=2012,dc=local" },
      { ldap_svr_url: "ldap://addressbook.example.com", search_base: "people,dc=example,dc=com" },
    ],
  },
  { name: "CUST_ANO_INTERNAL", credentials: ["USERID", "HWSIG"], accounts: [{ user: "DemoUser" }] },
  { name: "CUST_ANO_INTERNAL_TESTUI", credentials: ["USERID", "HWSIG"], accounts: [{ user: "DemoUser" }] },
];

export const DEFAULT_SERVICES = [...FOR_THE_SUITE, ...FOR_VENDOR_CLIENTS];

export const DEFAULT_MESSAGES = [
  { text: "This server is for tests only.", utc: "2024-01-15T08:00:00Z" },
  { text: "Its certificates are trusted nowhere.", utc: "2024-06-30T12:30:00Z" },
  { text: "Maintenance: Sunday 02:00/04:00 UTC, café closed too.", utc: "2024-06-30T18:45:10Z" },
];
