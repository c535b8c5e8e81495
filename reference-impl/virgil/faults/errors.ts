import { CODES, OPERATIONS } from "../../../wire/virgil/messages.ts";
import { json, refuse } from "../refusal.ts";
import { causing, fault, miscoded, onEach, type VirgilFault } from "./kit.ts";

export const errorFaults: VirgilFault[] = [
  fault("errors-as-200", "ERR-1", "Sends errors with status 200", (sound) => ({
    showRefusal: (refusal) => ({ ...sound.showRefusal(refusal), status: 200 }),
  })),
  fault("code-nested", "ERR-1", "Puts the code inside an error object", () => ({
    showRefusal: ({ code }) => json(400, { error: { code } }),
  })),
  fault("duplicate-as-409", "ERR-1", "Answers a second store with status 409", (sound) => ({
    showRefusal: (refusal) => ({
      ...sound.showRefusal(refusal),
      ...(refusal.code === CODES.keyAlreadyStored && { status: 409 }),
    }),
  })),
  miscoded("no-controller-miscoded", "ERR-2", CODES.noController, CODES.noAction),
  miscoded("no-action-miscoded", "ERR-2", CODES.noAction, CODES.noController),
  fault("verb-ignored", "ERR-2", "Routes by the path alone", (sound) => ({
    route: (request) => sound.route({ ...request, method: "POST" }),
  })),
  onEach(
    fault("types-coerced", "ERR-4", "Turns a card id of any JSON type into text", (sound) => ({
      cardId(call) {
        const { virgil_card_id: id } = call.fields;
        return sound.cardId({ ...call, fields: { virgil_card_id: Array.isArray(id) ? id.join() : id } });
      },
    })),
    OPERATIONS,
  ),
  causing(
    "form",
    fault("types-crash", "ERR-4", "Answers 500 to a password that is not text", (sound) => ({
      responsePassword: (call) =>
        typeof (call.fields.response_password ?? "") === "string"
          ? sound.responsePassword(call)
          : refuse("ERR-4", CODES.internal, "the password has no length"),
    })),
  ),
];
