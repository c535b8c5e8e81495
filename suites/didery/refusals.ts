/** The statuses of a refusal. Any 4xx refuses, so one outside `fitting` fails only where the spec names the status. */
export interface Refusal {
  fitting: readonly number[];
  isSpecified?: boolean;
}

export const UNAUTHORISED: Refusal = { fitting: [401], isSpecified: true };
export const NOT_FOUND: Refusal = { fitting: [404], isSpecified: true };
export const BAD_REQUEST: Refusal = { fitting: [400] };
export const BAD_OR_UNAUTHORISED: Refusal = { fitting: [400, 401] };
export const CONFLICT: Refusal = { fitting: [400, 409] };
/** For a request that breaks a rule which a server may notice at any of its stages. */
export const DENIED: Refusal = { fitting: [400, 401, 409] };
/** The same, where the server may also find no record. */
export const ANY_REFUSAL: Refusal = { fitting: [400, 401, 404, 409] };
