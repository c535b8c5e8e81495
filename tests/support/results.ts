/** The ids of a result's checks that have one of the outcomes. */
export const idsWith = (result, ...outcomes) =>
  result.checks.filter((check) => outcomes.includes(check.outcome)).map((check) => check.id);

/** The same with messages, so that a failed assertion says what happened. */
export const linesWith = (result, ...outcomes) =>
  result.checks.filter((check) => outcomes.includes(check.outcome)).map((check) => `${check.id}: ${check.message}`);

export const checkIn = (result, id) => result.checks.find((check) => check.id === id);
