//! Vendors from M to O that need no code of their own.

use super::prelude::*;

presets! {
    /// Mailtrap. Signs the body, which is a batch. Choose JSON: typed extractors do not read JSON
    /// Lines.
    mailtrap, Sdk {
        secret: "The signing secret in the webhook's details.",
        reply: "Exactly 200 within 30 s.",
        retries: "Retries 40 times, 5 min apart, then pauses the webhook.",
    } |p| p
        .header("mailtrap-signature")
        .batch("events").item_type_fields(&["event"]).item_id_field("event_id");

    /// Metronome. Signs the time and the body.
    ///
    /// A retry may carry the first attempt's time. If the log shows `timestamp_old` for retries,
    /// raise the [`tolerance`](crate::VerifierBuilder::tolerance).
    metronome, Sdk {
        secret: "The webhook's secret key, under Developer, Notifications, Webhooks.",
        reply: "Any 2xx.",
        retries: "Retries for 2 days, slowing to once every 15 min.",
    } |p| p
        .header("metronome-webhook-signature").timestamp_header("x-metronome-date", HttpDate)
        .signs("{timestamp}\n{body}").event_type_field("type");

    /// Microsoft Graph's change notifications, by the `clientState` in every item of the batch.
    /// **The body is not covered**: whoever has seen one request can forge others, so fetch the
    /// resource from Graph. Your handler gets the secret with the rest, so do not log the body.
    ///
    /// One batch can hold items of several subscriptions, and all must match one secret. So give
    /// subscriptions with another `clientState` another URL, also during a rotation.
    microsoft_graph, Docs {
        secret: "You choose it, as `clientState`, when you create the subscription.",
        reply: "Any 2xx within 3 s.",
        retries: "Retries for up to 4 h.",
    } |p| p
        .batch("value").token_field("clientState").item_type_fields(&["changeType", "lifecycleEvent"])
        .unsigned_challenge(Method::POST, Challenge::in_query("validationToken"));

    /// Modern Treasury. Signs the body.
    modern_treasury, Sdk {
        secret: "The webhook key, in Developer Settings.",
        reply: "Any 2xx within 5 s.",
        retries: "Retries with back-off.",
    } |p| p
        .header("x-signature").event_type_field("event");

    /// Mollie's next-generation webhooks. Signs the body.
    mollie, Sdk {
        secret: "The secret that is shown or returned when you create the webhook.",
        reply: "A 200 within 15 s.",
        retries: "Makes up to ten attempts over about 26 hours.",
    } |p| p
        .every_header("x-mollie-signature").list(',').prefix("sha256=").prefix("")
        .event_type_field("type").event_id_field("id");

    /// Mux. Signs the time and the body.
    mux, Sdk {
        secret: "The endpoint's signing secret, in the dashboard under Settings, Webhooks.",
        reply: "Any 2xx within 5 s.",
        retries: "Retries for a day.",
    } |p| p
        .t_and_signature("mux-signature", "v1=", Seconds)
        .event_type_field("type").event_id_field("id");

    /// Nango. Signs the body.
    nango, Sdk {
        secret: "The webhook signing key, not the API key.",
        reply: "Any 2xx within 20 s.",
        retries: "Retries twice in quick succession.",
    } |p| p
        .header("x-nango-hmac-sha256").event_type_field("type");

    /// Netlify's deploy notifications. Signs the body's hash, but not the event's type.
    netlify, Docs {
        secret: "You choose it, as the JWS secret token, under Notifications, Deploy notifications.",
    } |p| p
        .header("x-webhook-signature").jwt("sha256", Hex).jwt_issuer("netlify")
        .claims(|claims| claims.life = Life::Timeless).no_window()
        .event_type_header("x-netlify-event");

    /// Notion. Signs the body, keyed with the verification token, which you configure yourself.
    notion, Sdk {
        secret: "The `verification_token` that Notion posts to the endpoint when you create the \
            subscription.",
        retries: "Retries eight times over about a day.",
    } |p| p
        .header("x-notion-signature").prefix("sha256=")
        .event_type_field("type").event_id_field("id")
        .scope_field("subscription_id").scope_field("integration_id").scope_field("api_version");

    /// Okta's event hooks, by `Authorization`. **The body is not covered**: whoever has seen one
    /// request can forge others. Use HTTPS, keep the secret out of logs, and ask the sender's API
    /// before you act on anything that matters. The body is a batch.
    okta, Docs {
        secret: "You choose it when you register the hook; give the whole `Authorization` value.",
        reply: "An empty 200 or 204 within 3 s.",
        retries: "Retries once, but never after a 4xx.",
    } |p| p
        .token_header("authorization")
        .batch("data.events").item_type_fields(&["eventType"]).item_id_field("uuid")
        .unsigned_challenge(
            Method::GET,
            Challenge::in_header("x-okta-verification-challenge").as_json("verification"),
        );

    /// Onfido. Signs the body.
    onfido, Sdk {
        secret: "The webhook's token.",
    } |p| p
        .header("x-sha2-signature").event_type_field("payload.action");

    /// OpenAI. Signs the id, the time and the body. A secret without `whsec_` is not decoded.
    openai, Sdk {
        secret: "Shown once, when you create the endpoint in the project's webhook settings.",
        reply: "Any 2xx within a few seconds.",
        retries: "Retries for three days.",
    } |p| p
        .standard_webhooks(&["webhook"]).keys(|format| format.undecoded = Undecoded::WithoutPrefix)
        .event_type_field("type");

    /// Orb. Signs the time and the body.
    ///
    /// A retry may carry the first attempt's time. If the log shows `timestamp_old` for retries,
    /// raise the [`tolerance`](crate::VerifierBuilder::tolerance).
    orb, Sdk {
        secret: "The endpoint's signing secret, in the dashboard under Developers, Webhooks.",
    } |p| p
        .header("x-orb-signature").list(' ').prefix("v1=")
        .timestamp_header("x-orb-timestamp", Iso8601).signs("v1:{timestamp}:{body}")
        .event_type_field("type");
}
