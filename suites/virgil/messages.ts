import { schemas } from "../../harness/index.ts";
import deleteRequest from "../../schemas/virgil/delete-request.json" with { type: "json" };
import error from "../../schemas/virgil/error.json" with { type: "json" };
import grabRequest from "../../schemas/virgil/grab-request.json" with { type: "json" };
import privateKey from "../../schemas/virgil/private-key.json" with { type: "json" };

export const schema = schemas({ error, privateKey, grabRequest, deleteRequest });
