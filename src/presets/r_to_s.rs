//! Vendors from R to S that need no code of their own.

use super::prelude::*;

presets! {
    /// Razorpay. Signs the body. Retries keep their old secret after a change, so keep it listed.
    razorpay, Sdk {
        secret: "You choose it when you add the webhook in the Dashboard. It is not the API key's \
            secret.",
        reply: "Any 2xx within 5 s.",
        retries: "Retries for a day, then disables the webhook.",
    } |p| p
        .header("x-razorpay-signature")
        .event_type_field("event").event_id_header("x-razorpay-event-id");

    /// Recurly, set to JSON. Signs the time and the body. Its XML webhooks are not signed.
    ///
    /// A retry may carry the first attempt's time. If the log shows `timestamp_old` for retries,
    /// raise the [`tolerance`](crate::VerifierBuilder::tolerance).
    recurly, Sdk {
        secret: "The endpoint's secret key, on the Webhook Endpoints page.",
        reply: "Any 2xx within 5 s.",
        retries: "Tries up to 10 times with back-off.",
    } |p| p
        .header("recurly-signature").list(',').timestamp_first("", Milliseconds)
        .signs("{timestamp}.{body}").event_type_fields(&["object_type", "event_type"]);

    /// Render. Signs the id, the time and the body.
    render, Docs {
        secret: "The webhook's signing secret, which you get when you create it.",
        reply: "Any 2xx within 15 s.",
        retries: "Tries 8 times over about 33 h, then disables the webhook.",
    } |p| p
        .standard_webhooks(&["webhook"]).event_type_field("type");

    /// Replicate. Signs the id, the time and the body.
    replicate, Sdk {
        secret: "The `key` that `GET /v1/webhooks/default/secret` returns.",
        reply: "Any 2xx within a few seconds.",
        retries: "Retries only a prediction's final event, for about a minute.",
    } |p| p.standard_webhooks(&["webhook"]);

    /// Resend. Signs the id, the time and the body.
    resend, Sdk {
        secret: "The webhook's signing secret, on its page in the dashboard under Webhooks.",
        reply: "A 200.",
        retries: "Retries for most of a day.",
    } |p| p
        .standard_webhooks(&["svix"]).event_type_field("type");

    /// Retell. Signs the body and the time.
    ///
    /// A retry may carry the first attempt's time. If the log shows `timestamp_old` for retries,
    /// raise the [`tolerance`](crate::VerifierBuilder::tolerance).
    retell, Sdk {
        secret: "The Retell API key that signs your webhooks.",
        reply: "Any 2xx within 10 s.",
        retries: "Retries up to 3 times.",
    } |p| p
        .header("x-retell-signature").list(',').prefix("d=")
        .timestamp_item("v=", Milliseconds).signs("{body}{timestamp}").event_type_field("event")
        // The reply sets up the call.
        .answer(Answer::NeededFor(|body| body.text("event").is_some_and(|e| e.ends_with("_inbound"))));

    /// RevenueCat, by `Authorization`. **The body is not covered**: whoever has seen one request
    /// can forge others. Use HTTPS, keep the secret out of logs, and ask the sender's API before
    /// you act on anything that matters.
    revenuecat_token, Docs {
        secret: "The whole `Authorization` value that you entered for the webhook.",
        reply: "Exactly 200 within 60 s.",
        retries: "Retries 5 times in 155 min.",
    } |p| p
        .token_header("authorization").event_type_field("event.type").event_id_field("event.id");

    /// Revolut Merchant and Business. Signs the time and the body.
    revolut, Example {
        secret: "The whole `wsk_` signing secret, which the API returns when you create or fetch \
            the webhook.",
        reply: "Any status from 200 to 399.",
        retries: "Retries 3 times, 10 min apart.",
    } |p| p
        .header("revolut-signature").list(',').prefix("v1=")
        .timestamp_header("revolut-request-timestamp", Milliseconds).signs("v1.{timestamp}.{body}")
        .event_type_field("event");

    /// Sanity. Signs the time and the body.
    sanity, Sdk {
        secret: "The webhook's secret, in the project's settings under API, Webhooks.",
        reply: "An acknowledgement within 30 s.",
        retries: "Retries a 429 or 5xx twice within a minute, and no other 4xx.",
    } |p| p
        .t_and_signature("sanity-webhook-signature", "v1=", Milliseconds).encoding(Base64Url)
        .no_window().body_limit_mib(32)
        // The body is the user's own projection, so the headers say what happened to what.
        .event_id_header("idempotency-key").scope_header("sanity-webhook-id")
        .scope_header("sanity-document-id").scope_header("sanity-operation");

    /// Segment's webhook destinations. Signs the body. Turn batching off: Segment then signs only a
    /// batch's first event, and the request is refused.
    segment ["sha1"], Docs {
        secret: "The shared secret of the webhook destination.",
        reply: "A reply within 5 s.",
        retries: "Retries for 4 h after a 5xx or a time-out.",
    } |p| p
        .header("x-signature").hash(Hash::Sha1).event_type_field("type");

    /// SendGrid's event webhook. Signs the time and the body, which is a batch. Takes the
    /// verification key.
    sendgrid ["p256"], Sdk {
        secret: "The verification key, shown once you turn on the signed event webhook under \
            Settings, Mail Settings.",
        reply: "Any 2xx.",
        retries: "Retries for a day.",
    } |p| p
        .header("x-twilio-email-event-webhook-signature").public_key(KeyKind::P256, Base64)
        .timestamp_header("x-twilio-email-event-webhook-timestamp", Seconds)
        .signs("{timestamp}{body}").no_window()
        .batch("").item_type_fields(&["event"]).item_id_field("sg_event_id");

    /// Sentry integrations. Signs the body, keyed with the client secret, but not the resource.
    sentry, Docs {
        secret: "The integration's client secret, under Settings, Developer Settings.",
        reply: "An acknowledgement within 1 s.",
        retries: "Retries only for published integrations, and never after a 4xx.",
    } |p| p
        .header("sentry-hook-signature|sentry-app-signature")
        // No id: `Request-ID` is new on each attempt.
        .event_type_header("sentry-hook-resource");

    /// Smartsheet. Signs the body, which is a batch.
    smartsheet, Docs {
        secret: "The webhook's `sharedSecret`.",
        reply: "Exactly 200.",
        retries: "Retries 14 times, then disables the webhook.",
    } |p| p
        .header("smartsheet-hmac-sha256").batch("events").item_type_fields(&["objectType", "eventType"])
        .unsigned_challenge(
            Method::POST,
            Challenge::in_header("smartsheet-hook-challenge").as_json("smartsheetHookResponse"),
        );

    /// Square. Signs the URL and the body. Needs a public URL.
    square, Sdk {
        secret: "The subscription's signature key, in the Developer Console under Webhooks, \
            Subscriptions.",
        reply: "Any 2xx.",
        retries: "Retries for a day.",
    } |p| p
        .header("x-square-hmacsha256-signature").encoding(Base64).signs("{url}{body}")
        .event_type_field("type").event_id_field("event_id")
        .scope_field("merchant_id");

    /// Stream. Signs the body before it may compress it. The layer inflates it within the body
    /// limit, and the handler gets the inflated bytes.
    stream ["gzip"], Sdk {
        secret: "The app's API secret.",
        reply: "Any 2xx within 6 s.",
        retries: "Tries 3 times within 15 s after 408, 429, a 5xx or a time-out.",
    } |p| p
        .header("x-signature").signs_before_gzip()
        .event_type_field("type").event_id_header("x-webhook-id");

    /// Sumsub. Signs the body, with SHA-256 or SHA-512. A webhook that is set to SHA-1 is refused.
    sumsub, Docs {
        secret: "The webhook's Secret key, under Dev space, Webhooks, Webhook manager.",
        reply: "A reply within 5 s.",
        retries: "Retries 4 times over about a day, if resending is on.",
    } |p| p
        .header("x-payload-digest").or_hash(Hash::Sha512).event_type_field("type");

    /// Svix, with `svix-` or `webhook-` headers. Signs the id, the time and the body. Takes public
    /// keys as [`standard_webhooks`](Self::standard_webhooks) does.
    svix, Sdk {
        secret: "The endpoint's signing secret, which the sender gives you. It starts with `whsec_`.",
        reply: "Any 2xx within 15 s.",
        retries: "Retries for about a day.",
    } |p| p
        .standard_webhooks(&["svix", "webhook"]).or_public_key("v1a,", KeyKind::Ed25519).event_type_field("type");
}
