//! Vendors from I to L that need no code of their own.

use super::prelude::*;

presets! {
    /// ImageKit. Signs the id, the time and the body.
    imagekit, Sdk {
        secret: "The whole webhook secret; webhooks are in the dashboard under Developer options.",
        reply: "Any 2xx.",
    } |p| p
        .standard_webhooks(&["webhook"]).undecoded_key().event_type_field("type");

    /// Increase. Signs the id, the time and the body.
    increase, Sdk {
        secret: "The event subscription's shared secret, whole.",
        reply: "Any status from 200 to 209.",
        retries: "Retries at least 7 times with back-off in production.",
    } |p| p
        .standard_webhooks(&["webhook"]).undecoded_key().event_type_field("category");

    /// Intercom. Signs the body, keyed with the client secret.
    intercom ["sha1"], Docs {
        secret: "The app's client secret, in the Developer Hub under Basic Information.",
        reply: "Any 2xx within 5 s.",
        retries: "Retries once, after a minute.",
    } |p| p
        .header("x-hub-signature").prefix("sha1=").hash(Hash::Sha1)
        .answers_head()
        .event_type_field("topic").event_id_field("id")
        .scope_field("app_id");

    /// Jira's admin webhooks. Signs the body.
    jira, Example {
        secret: "You set it when you create the webhook in Jira's administration, or as `secret` \
            in the API call.",
        retries: "Jira Cloud retries a 408, 409, 425, 429 or 5xx, and no other 4xx.",
    } |p| p
        .header("x-hub-signature").prefix("sha256=")
        .event_type_field("webhookEvent").event_id_header("x-atlassian-webhook-identifier")
        .body_limit_mib(25);

    /// Knock. Signs the time and the body.
    ///
    /// A retry may carry the first attempt's time. If the log shows `timestamp_old` for retries,
    /// raise the [`tolerance`](crate::VerifierBuilder::tolerance).
    knock, Docs {
        secret: "The secret key on the webhook's page, in the dashboard under Platform, Webhooks.",
        reply: "Any 2xx.",
        retries: "Tries 8 times.",
    } |p| p
        .t_and_signature("x-knock-signature", "s=", Milliseconds).encoding(Base64)
        .event_type_field("type");

    /// LaunchDarkly. Signs the body, which is an entry of the audit log, once a secret is set.
    launchdarkly, Docs {
        secret: "The `secret` that you set when you create the webhook.",
        reply: "Any 2xx.",
        retries: "Retries once.",
    } |p| p
        .header("x-ld-signature").event_type_field("kind");

    /// Lemon Squeezy. Signs the body.
    lemon_squeezy, Sdk {
        secret: "You choose it when you create the webhook, under Settings, Webhooks.",
        reply: "Exactly 200.",
        retries: "Retries three times within three minutes.",
    } |p| p
        .header("x-signature").event_type_field("meta.event_name");

    /// LINE. Signs the body, which is a batch, keyed with the channel secret.
    line, Sdk {
        secret: "The channel secret, in the LINE Developers Console under Basic settings.",
        reply: "Any 2xx within 2 s.",
        retries: "Retries only if redelivery is turned on.",
    } |p| p
        .header("x-line-signature").encoding(Base64)
        .batch("events").item_type_fields(&["type"]).item_id_field("webhookEventId")
        .scope_field("destination");

    /// Linear. Signs the body, which holds the time. A retry may carry the first attempt's, so a
    /// time that is 55 to 90 minutes or 5½ to 8 hours old is accepted too.
    linear, Sdk {
        secret: "The webhook's signing secret, on its page under Settings, API, Webhooks.",
        reply: "Exactly 200 within 5 s.",
        retries: "Retries anything but a 200 after a minute, an hour and six hours.",
    } |p| p
        .header("linear-signature").optional_timestamp_field("webhookTimestamp", Milliseconds)
        .late_retries(&[55 * 60..=90 * 60, 330 * 60..=480 * 60]).volatile_field("webhookTimestamp")
        .event_type_field("type").event_id_header("linear-delivery");

    /// Lithic. Signs the id, the time and the body.
    lithic, Sdk {
        secret: "The `whsec_` key from `GET /v1/event_subscriptions/{token}/secret`.",
        retries: "Tries 8 times over about 27 h.",
    } |p| p
        .standard_webhooks(&["webhook"]).event_type_field("event_type");

    /// Liveblocks. Signs the id, the time and the body.
    liveblocks, Sdk {
        secret: "The endpoint's `whsec_` secret key, in the project's webhooks dashboard.",
        reply: "Any 2xx.",
        retries: "Retries 7 times over about 27 h.",
    } |p| p
        .standard_webhooks(&["webhook"]).event_type_field("type");

    /// LiveKit. Signs the body's hash and a lifetime. A room's access token has no such hash, and
    /// is refused.
    livekit, Sdk {
        secret: "The secret of the API key that signs the webhook.",
        retries: "Retries with the same token, which lasts 5 min.",
    } |p| p
        .header("authorization").jwt("sha256", Base64).claims(|claims| claims.life = Life::seconds(300))
        .window_seconds(310).event_type_field("event").event_id_field("id");
}
