//! Vendors from E to F that need no code of their own.

use super::prelude::*;

presets! {
    /// ElevenLabs. Signs the time and the body. Its last retry, after 40 to 50 minutes, may carry
    /// the first attempt's time, and is accepted.
    elevenlabs, Sdk {
        secret: "Generated when you create an HMAC webhook, under Developers, Webhooks.",
        reply: "A 200.",
        retries: "Retries only transcripts, only if retries are turned on, and only after a 408, \
            429 or 5xx.",
    } |p| p
        .t_and_signature("elevenlabs-signature", "v0=", Seconds).window_seconds(1800)
        .late_retries(&[2400..=3000]).body_limit_mib(64)
        .event_type_field("type");

    /// Expo's EAS builds and submissions. Signs the body.
    expo ["sha1"], Docs {
        secret: "You choose it, 16 characters or more, when you create the webhook.",
        reply: "Any status from 200 to 399.",
        retries: "Retries a few times.",
    } |p| p
        .header("expo-signature").prefix("sha1=").hash(Hash::Sha1);

    /// FastSpring. Signs the body, which is a batch, once a secret is set.
    fastspring, Docs {
        secret: "You set it as the HMAC SHA256 Secret, under Developer Tools, Webhooks, Configuration.",
        reply: "A 200 for the whole batch; 202 accepts only the ids listed in the reply.",
        retries: "Retries up to 12 times over 7 days.",
    } |p| p
        .header("x-fs-signature").encoding(Base64)
        .batch("events").item_type_fields(&["type"]).item_id_field("id");

    /// Figma, by the `passcode` in the body. **The body is not covered**: whoever has seen one
    /// request can forge others. Use HTTPS, keep the secret out of logs, and ask the sender's API
    /// before you act on anything that matters. Your handler gets the passcode with the rest, so do
    /// not log the body.
    figma, Docs {
        secret: "The webhook's `passcode`.",
        reply: "Exactly 200.",
        retries: "Retries 3 times, after 5 min, 30 min and 3 h.",
    } |p| p
        .token_field("passcode").event_type_field("event_type");

    /// Fintoc. Signs the time and the body.
    fintoc, Sdk {
        secret: "The secret that Fintoc generates when you register the endpoint.",
        reply: "Any 2xx.",
        retries: "Retries up to 17 times with back-off.",
    } |p| p
        .t_and_signature("fintoc-signature", "v1=", Seconds).event_type_field("type");

    /// Firecrawl. Signs the body.
    firecrawl, Docs {
        secret: "Your account's webhook secret.",
        reply: "Any 2xx within 10 s.",
        retries: "Retries 3 times.",
    } |p| p
        // No id: `id` names the job.
        .header("x-firecrawl-signature").prefix("sha256=").event_type_field("type");

    /// Flutterwave, by `verif-hash`. **The body is not covered**: whoever has seen one request can
    /// forge others. Use HTTPS, keep the secret out of logs, and ask the sender's API before you
    /// act on anything that matters.
    flutterwave, Docs {
        secret: "You choose it, as the secret hash, when you turn webhooks on.",
        reply: "Exactly 200 within 60 s.",
        retries: "Retries 3 times, 30 min apart, if you turn retries on.",
    } |p| p
        .token_header("verif-hash").event_type_field("event");

    /// Forgejo, set to POST JSON. Signs the body, but neither the event's type nor its id.
    forgejo, Docs {
        secret: "You choose it when you add the webhook, in the repository's or organisation's \
            settings.",
    } |p| p
        .header("x-forgejo-signature|x-gitea-signature")
        .event_type_header("x-forgejo-event|x-gitea-event")
        .event_id_header("x-forgejo-delivery|x-gitea-delivery")
        .scope_header("x-forgejo-event-type|x-gitea-event-type").body_limit_mib(25);

    /// Front's application webhooks. Signs the time and the body. Its rule webhooks have another
    /// scheme.
    front, Docs {
        secret: "The app's signing key, not the API secret that rule webhooks use.",
        reply: "Any 2xx within 5 s.",
        retries: "Retries up to 3 times after 408, 429, 500 or a time-out.",
    } |p| p
        .header("x-front-signature").encoding(Base64)
        .timestamp_header("x-front-request-timestamp", Milliseconds)
        .signs("{timestamp}:{body}").no_window().event_type_field("type")
        .signed_challenge("sync", Challenge::in_header("x-front-challenge").as_json("challenge"));
}
