//! Vendors from C to D that need no code of their own.

use super::prelude::*;

presets! {
    /// Cal.com. Signs the body.
    cal_com, Docs {
        secret: "You choose it when you add the webhook, under Settings, Developer, Webhooks.",
        retries: "Never retries a scheduled hook.",
    } |p| p
        .header("x-cal-signature-256").event_type_field("triggerEvent");

    /// Calendly. Signs the time and the body.
    ///
    /// A retry may carry the first attempt's time. If the log shows `timestamp_old` for retries,
    /// raise the [`tolerance`](crate::VerifierBuilder::tolerance).
    calendly, Docs {
        secret: "The `signing_key` that you choose for the subscription. An OAuth app gets one \
            when it is created.",
        reply: "Any 2xx within 15 s.",
        retries: "Retries for a day, then may disable the webhook.",
    } |p| p
        .t_and_signature("calendly-webhook-signature", "v1=", Seconds)
        .event_type_field("event");

    /// Cashfree's payment gateway. Signs the time and the body, keyed with the client secret.
    cashfree, Sdk {
        secret: "The payment gateway's client secret, which comes with its API keys.",
        reply: "Exactly 200.",
        retries: "By default retries anything but a 200 three times within an hour.",
    } |p| p
        .header("x-webhook-signature").encoding(Base64)
        .timestamp_header("x-webhook-timestamp", Milliseconds).signs("{timestamp}{body}")
        .no_window()
        .event_type_field("type");

    /// Chargebee, by a password. **The body is not covered**: whoever has seen one request can
    /// forge others. Use HTTPS, keep the secret out of logs, and ask the sender's API before you
    /// act on anything that matters.
    chargebee, Sdk {
        secret: "The webhook's Basic user name and password, as `user:password`.",
        reply: "A 200.",
        retries: "Retries 7 times over several days.",
    } |p| p
        .basic_auth().event_type_field("event_type");

    /// Checkout.com. Signs the body.
    checkout_com, Docs {
        secret: "The signature key that you set for the webhook, in the Dashboard under \
            Developers, Webhooks.",
        reply: "An acknowledgement within 10 s.",
        retries: "Retries eight times over about 30 hours.",
    } |p| p
        .header("cko-signature")
        .event_type_field("type").event_id_field("id")
        .scope_field("version");

    /// CircleCI. Signs the body.
    circleci, Example {
        secret: "You choose it when you add the webhook, under Project Settings, Webhooks.",
        reply: "Any 2xx within 10 s.",
        retries: "Retries, on a schedule that it does not publish.",
    } |p| p
        .header("circleci-signature").list(',').prefix("v1=")
        .event_type_field("type").event_type_header("circleci-event-type")
        .event_id_field("id").scope_field("webhook.id");

    /// Clerk. Signs the id, the time and the body.
    clerk, Sdk {
        secret: "The endpoint's signing secret, on the Webhooks page of the Dashboard.",
        reply: "Any 2xx within 15 s.",
        retries: "Retries for about a day.",
    } |p| p
        .standard_webhooks(&["svix"]).event_type_field("type");

    /// ClickUp. Signs the body.
    clickup, Docs {
        secret: "The secret that the API returns when you create the webhook.",
        reply: "Any 2xx within 7 s.",
        retries: "Tries up to 5 times; a 410 suspends the webhook.",
    } |p| p
        .header("x-signature").event_type_field("event");

    /// Cloudflare Stream. Signs the time and the body.
    cloudflare_stream, Docs {
        secret: "The `secret` that the API returns when you create or fetch the webhook.",
    } |p| p
        .header("webhook-signature").list(',').prefix("sig1=")
        .timestamp_item("time=", Seconds).signs("{timestamp}.{body}");

    /// Cloudinary. Signs the body and the time, with SHA-1 or SHA-256 as the account is set.
    ///
    /// A retry may carry the first attempt's time. If the log shows `timestamp_old` for retries,
    /// raise the [`tolerance`](crate::VerifierBuilder::tolerance).
    cloudinary ["sha1"], Sdk {
        secret: "The API secret, in the Console under Settings, API Keys.",
    } |p| p
        .header("x-cld-signature").salted_hash(Hash::Sha1).or_hash(Hash::Sha256)
        .timestamp_header("x-cld-timestamp", Seconds).signs("{body}{timestamp}").window_seconds(7200)
        // The signatures for uploads, which browsers get, are made in the same way.
        .objects_only().event_type_field("notification_type");

    /// Coinbase Commerce. Signs the body.
    coinbase_commerce, Sdk {
        secret: "The shared secret, under Settings, Notifications.",
        reply: "A 200.",
        retries: "Retries for up to three days.",
    } |p| p
        .header("x-cc-webhook-signature")
        .event_type_field("event.type").event_id_field("event.id")
        .scope_field("event.api_version");

    /// Customer.io's reporting webhooks. Signs the time and the body.
    customer_io, Sdk {
        secret: "The signing key on the Reporting Webhooks integration page.",
        reply: "Any 2xx within 4 s.",
        retries: "Retries with back-off for 7 days.",
    } |p| p
        .header("x-cio-signature").timestamp_header("x-cio-timestamp", Seconds)
        .signs("v0:{timestamp}:{body}").no_window()
        .event_type_fields(&["object_type", "metric"]);

    /// Discourse. Signs the body, but not the event's type.
    discourse, Docs {
        secret: "The webhook's secret.",
        reply: "Any 2xx.",
        retries: "Retries up to 4 times if the site enables it, but never after 404 or 410.",
    } |p| p
        .header("x-discourse-event-signature").prefix("sha256=")
        // No id: `X-Discourse-Event-Id` is new on each attempt.
        .event_type_header("x-discourse-event");

    /// Dodo Payments. Signs the id, the time and the body.
    dodo_payments, Sdk {
        secret: "The endpoint's signing secret, in the Dashboard under Developer, Webhooks.",
        reply: "Any 2xx within 30 s.",
        retries: "Makes up to eight attempts.",
    } |p| p
        .standard_webhooks(&["webhook"]).event_type_field("type");

    /// Dropbox. Signs the body, keyed with the app secret.
    dropbox, Docs {
        secret: "The app secret of your app in the App Console.",
        reply: "A 200 within 10 s.",
        retries: "Retries for about ten minutes.",
    } |p| p
        .header("x-dropbox-signature")
        .unsigned_challenge(Method::GET, Challenge::in_query("challenge"));

    /// Dwolla. Signs the body.
    dwolla, Docs {
        secret: "The webhook subscription's secret.",
        reply: "Any 2xx within 10 s.",
        retries: "Retries 8 times over 72 h.",
    } |p| p
        .header("x-request-signature-sha-256").event_type_field("topic");
}
