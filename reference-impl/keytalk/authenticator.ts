// Phase 2, in the order in which the rules apply.
import type { Round, Service } from "./config.ts";
import type { Rules } from "./rules/index.ts";
import { type Body, type Call, Refusal, required, type Session, type User } from "./state.ts";

/** Logs a refusal that is an ordinary answer, and leaves the session open. */
export type Note = (requirement: string, reason: string) => void;

export class Authenticator {
  readonly #rules: Rules;
  readonly #services: readonly Service[];
  readonly #users: User[];

  constructor(rules: Rules, services: readonly Service[]) {
    this.#rules = rules;
    this.#services = services;
    this.#users = services.flatMap((service) =>
      service.accounts.map((account) => ({ ...account, service, suspendedUntil: 0 })),
    );
  }

  /** Each attempt starts from nothing: whatever the session had reached, it keeps only the open challenge. */
  authenticate(call: Call, session: Session, note: Note): Body {
    const { pending } = session;
    Object.assign(session, { user: undefined, pending: undefined });
    const answer = call.parameters.has("responses")
      ? this.#byResponses(call, session, pending, note)
      : this.#byCredentials(call, session, pending, note);
    session.phase = this.#rules.phaseAfter(answer, session);
    return answer;
  }

  #byCredentials(call: Call, session: Session, pending: Session["pending"], note: Note): Body {
    const rules = this.#rules;
    const { parameters } = call;
    const service = rules.findService(call, this.#services);
    rules.requireDevice(call);
    rules.requireResolved(service, rules.readJson(parameters.get("resolved")));
    rules.requireDigests(service, rules.readJson(parameters.get("digests")));
    const user = rules.findUser(service, parameters.get("USERID"), this.#users);
    const ticket = rules.ticketIn(call, service, session.version);
    if (ticket !== null) return this.#byTicket(ticket, service, user, session, note);
    rules.requireCredentials(call, service);
    if (!user) {
      note("AUT-3", "USERID is unknown");
      return rules.failed(service, user, session);
    }
    const obstacle = this.#obstacleTo(user, session, note);
    if (obstacle) return obstacle;

    const open = pending?.user === user && !service.credentials.includes("RESPONSE") ? pending.rounds : undefined;
    const expected = { HWSIG: user.hwsig, PASSWD: rules.expectedPassword(user, open?.[0]), PIN: user.pin };
    const wrong = (["HWSIG", "PASSWD", "PIN"] as const)
      .filter((type) => service.credentials.includes(type))
      .find((type) => !rules.credentialHolds(type, parameters.get(type), expected[type], call));
    if (!wrong) return this.#advance(user, open ? open.slice(1) : rules.roundsFor(user), session, note);
    note("AUT-3", `${wrong} is wrong`);
    return rules.failed(service, user, session);
  }

  #byTicket(ticket: string, service: Service, named: User | undefined, session: Session, note: Note): Body {
    const principal = this.#rules.principalOf(this.#rules.readJson(ticket));
    const user = principal === undefined ? undefined : this.#rules.findUser(service, principal, this.#users);
    if (user) return this.#obstacleTo(user, session, note) ?? this.#advance(user, [], session, note);
    note("AUT-9", "the Kerberos ticket is incomplete, out of date or for an unknown user");
    return this.#rules.ticketFailed(named);
  }

  #byResponses(call: Call, session: Session, pending: Session["pending"], note: Note): Body {
    const rules = this.#rules;
    if (!pending?.user.service.credentials.includes("RESPONSE")) {
      throw new Refusal("CHA-2", "no challenge awaits responses; a password challenge is answered in PASSWD");
    }
    const { user, rounds } = pending;
    const given = rules.readResponses(rules.readJson(call.parameters.get("responses")), call);
    const obstacle = this.#obstacleTo(user, session, note);
    if (obstacle) return obstacle;
    if (rules.responsesHold(given, rounds)) return this.#advance(user, rounds.slice(1), session, note);
    note("AUT-3", "a response is wrong or missing");
    return rules.failed(user.service, user, session);
  }

  #obstacleTo(user: User, session: Session, note: Note): Body | undefined {
    const locked = this.#rules.locked(user);
    const seconds = this.#rules.secondsSuspended(user, session);
    if (locked) note("AUT-6", "the account is locked");
    else if (seconds > 0) note("AUT-5", `the user is suspended for another ${seconds} s`);
    return locked ?? (seconds > 0 ? this.#rules.stillSuspended(seconds, session.version) : undefined);
  }

  #advance(user: User, rounds: Round[], session: Session, note: Note): Body {
    if (rounds[0]) {
      session.pending = { user, rounds };
      return this.#rules.challenge(rounds[0], user.service);
    }
    session.user = user;
    const expired = this.#rules.expired(user);
    if (expired) note("AUT-6", "the password has expired");
    return expired ?? this.#rules.succeeded(user);
  }

  /** Nothing is awaited between the check of the old password and the change, so of two racing changes one wins. */
  changePassword({ parameters }: Call, session: Session, note: Note): Body {
    const { user } = session;
    if (!user) throw new Refusal("SES-5", "change-password needs an authentication that gave OK or EXPIRED");
    const oldPassword = required(parameters, "old-password", "PWD-1");
    const newPassword = required(parameters, "new-password", "PWD-1");
    const obstacle = this.#obstacleTo(user, session, note);
    if (obstacle) return obstacle;
    const objection = this.#rules.objectionToChange(user, oldPassword, newPassword);
    if (objection === undefined) return this.#rules.changePassword(user, newPassword, session);
    note("PWD-1", objection);
    return this.#rules.failed(user.service, user, session);
  }
}
