//! Vendors from T to Z that need no code of their own.

use super::prelude::*;

presets! {
    /// Tailscale. Signs the time and the body, which is a batch.
    ///
    /// A retry may carry the first attempt's time. If the log shows `timestamp_old` for retries,
    /// raise the [`tolerance`](crate::VerifierBuilder::tolerance).
    tailscale, Docs {
        secret: "Shown once, when you add the endpoint on the Webhooks page of the admin console.",
        reply: "Any 2xx.",
        retries: "Retries hourly for a day.",
    } |p| p
        .t_and_signature("tailscale-webhook-signature", "v1=", Seconds)
        .batch("").item_type_fields(&["type"]);

    /// Tally. Signs the body, once a secret is set.
    tally, Docs {
        secret: "The webhook's signing secret, in the form's Integrations tab under Webhooks.",
        reply: "Any 2xx within 10 s.",
        retries: "Retries 5 times, after 5 min, 30 min, 1 h, 6 h and a day.",
    } |p| p
        .header("tally-signature").encoding(Base64).event_type_field("eventType");

    /// Microsoft Teams outgoing webhooks. Signs the body. The secret is base64.
    teams, Docs {
        secret: "The security token that Teams shows when you create the outgoing webhook.",
        reply: "A JSON message within 5 s, which Teams posts to the thread.",
    } |p| p
        .header("authorization").prefix("HMAC ").encoding(Base64).key_encoding(Base64)
        .answer(Answer::Needed);

    /// Telnyx. Signs the time and the body. Takes the account's public key.
    telnyx ["ed25519"], Sdk {
        secret: "The account's public key, in the Mission Control Portal under Keys & Credentials.",
        reply: "A 200, within 2 s for messaging events.",
        retries: "Retries, and tries the failover URL if there is one.",
    } |p| p
        .header("telnyx-signature-ed25519").public_key(KeyKind::Ed25519, Base64)
        .timestamp_header("telnyx-timestamp", Seconds).signs("{timestamp}|{body}")
        .event_type_field("data.event_type").event_id_field("data.id")
        // TeXML comes as forms, and its instructions are the reply.
        .sends_forms().answer(Answer::NeededFor(|body| body.is_form()));

    /// TikTok for Developers. Signs the time and the body. TikTok Shop has another scheme.
    tiktok, Docs {
        secret: "The app's client secret.",
        reply: "A 200.",
        retries: "Retries with back-off for 72 h.",
    } |p| p
        .t_and_signature("tiktok-signature", "s=", Seconds).no_window().event_type_field("event");

    /// Todoist. Signs the body.
    todoist, Sdk {
        secret: "The app's client secret.",
        reply: "Exactly 200.",
        retries: "Retries after 15 min.",
    } |p| p
        .header("x-todoist-hmac-sha256").encoding(Base64)
        .event_type_field("event_name").event_id_header("x-todoist-delivery-id");

    /// Trello. Signs the body and the URL. Needs a public URL. The secret is the application's.
    trello ["sha1"], Docs {
        secret: "The application's secret, also called its OAuth secret, on the Power-Up's admin page.",
        retries: "Retries three times within four minutes.",
    } |p| p
        .header("x-trello-webhook").hash(Hash::Sha1).encoding(Base64).signs("{body}{url}")
        .answers_head()
        .event_type_field("action.type");

    /// Typeform. Signs the body.
    typeform, Docs {
        secret: "You choose it, in the form's webhook settings or as `secret` in the API call.",
        reply: "Any 2xx.",
        retries: "Retries for hours, but a 404 or 410 disables the webhook.",
    } |p| p
        .header("typeform-signature").prefix("sha256=").encoding(Base64)
        .event_type_field("event_type").event_id_field("event_id");

    /// Vercel. Signs the body. An integration's secret is its client secret.
    vercel ["sha1"], Docs {
        secret: "Shown once, when you create the webhook in the team's settings. An integration \
            uses its client secret.",
        reply: "Any 2xx within 30 s.",
        retries: "Retries for a day.",
    } |p| p
        .header("x-vercel-signature").hash(Hash::Sha1)
        .event_type_field("type").event_id_field("id");

    /// Vonage's signed webhooks, as for Messages. Signs the body's hash and the time. Its SMS API
    /// has another scheme.
    vonage, Docs {
        secret: "The account's signature secret, in the dashboard's settings.",
        reply: "A 200 within 15 s.",
        retries: "Retries for 24 h after 429 or a 5xx.",
    } |p| p
        .header("authorization").prefix("Bearer ").jwt("payload_hash", Hex).jwt_issuer("Vonage")
        .no_window();

    /// Webflow, for webhooks that are made through its API. Signs the time and the body.
    webflow, Sdk {
        secret: "The secret that the API returns when you create the webhook, or your OAuth app's \
            client secret.",
        reply: "Exactly 200.",
        retries: "Retries 3 times, 10 min apart.",
    } |p| p
        .header("x-webflow-signature").timestamp_header("x-webflow-timestamp", Milliseconds)
        .signs("{timestamp}:{body}").event_type_field("triggerType");

    /// Xendit, by `x-callback-token`. **The body is not covered**: whoever has seen one request can
    /// forge others. Use HTTPS, keep the secret out of logs, and ask the sender's API before you
    /// act on anything that matters.
    xendit, Docs {
        secret: "Your account's callback token.",
        reply: "Any 2xx within 30 s.",
        retries: "Retries 6 times in 24 h.",
    } |p| p
        .token_header("x-callback-token").event_type_field("event");

    /// Xero. Signs the body, which is a batch.
    xero, Docs {
        secret: "The app's webhook signing key, in the developer portal.",
        reply: "Exactly 200 within 5 s, with no body and no cookies.",
        retries: "Retries for a day, then disables the webhook.",
    } |p| p
        .header("x-xero-signature").encoding(Base64)
        .batch("events").item_type_fields(&["eventCategory", "eventType"])
        .hashed_item_id("resourceId", None);

    /// Zendesk. Signs the time and the body.
    zendesk, Docs {
        secret: "The webhook's signing secret, in Admin Center under Apps and integrations, Webhooks.",
        reply: "An acknowledgement within 12 s.",
        retries: "Retries only a timeout, a 409, or a 429 or 503 with a short `Retry-After`.",
    } |p| p
        .header("x-zendesk-webhook-signature").encoding(Base64)
        .timestamp_header("x-zendesk-webhook-signature-timestamp", Rfc3339)
        .signs("{timestamp}{body}").no_window()
        // Users write the bodies of triggers, so an `id` there may be a ticket's.
        .event_type_field("type").event_id_header("x-zendesk-webhook-invocation-id")
        .scope_header("x-zendesk-account-id").scope_header("x-zendesk-webhook-id").sends_forms();
}
