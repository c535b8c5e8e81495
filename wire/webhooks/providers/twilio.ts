import type { Provider } from "../provider.ts";

export const twilio: Provider = {
  name: "twilio-webhooks",
  title: "Twilio webhooks, for receivers",
  scheme: {
    signed: "{url}{form}",
    algorithm: "sha1",
    encoding: "base64",
    header: "X-Twilio-Signature",
    digestParameter: "bodySHA256",
  },
  kinds: [
    {
      id: "form",
      name: "an event",
      form: true,
      payload: { MessageSid: "SM", From: "+15005550006", To: "+15005550001", NumMedia: "0", Body: "test" },
      idAt: "MessageSid",
      freeText: "Body",
    },
    { id: "json", name: "an event in JSON", payload: { id: "EV", text: "test" }, idAt: "id", freeText: "text" },
  ],
};
