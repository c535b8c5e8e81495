import { defineWebhooks, providers } from "sigconform/webhooks";

// For a provider of your own, put its description here: see README.md.
export const { suite, reference } = defineWebhooks(providers.standard);
export default suite;
