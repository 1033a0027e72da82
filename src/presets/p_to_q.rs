//! Vendors from P to Q that need no code of their own.

use super::prelude::*;

presets! {
    /// Paddle Billing. Signs the time and the body.
    paddle, Sdk {
        secret: "The notification destination's secret key, under Developer tools, Notifications.",
        reply: "Exactly 200 within 5 s.",
        retries: "Retries for three days, until it gets a 200.",
    } |p| p
        .header("paddle-signature").list(';').prefix("h1=")
        .timestamp_item("ts=", Seconds).signs("{timestamp}:{body}")
        .event_type_field("event_type").event_id_field("event_id");

    /// PagerDuty v3. Signs the body, but not the subscription that it is for, so a replay that names
    /// another is no duplicate.
    pagerduty, Sdk {
        secret: "The call that creates the subscription returns it, once, as `delivery_method.secret`.",
        reply: "Any 2xx within 5 s.",
        retries: "Retries a 429 or 5xx, and no other 4xx.",
    } |p| p
        .header("x-pagerduty-signature").list(',').prefix("v1=")
        .event_type_field("event.event_type").event_id_field("event.id")
        .scope_header("x-webhook-subscription");

    /// Patreon. Signs the body with HMAC-MD5, but not the event's type.
    patreon ["md5"], Docs {
        secret: "The webhook's `secret`, which the API returns when you create or list webhooks.",
        retries: "Queues failed events until you unpause the webhook.",
    } |p| p
        .header("x-patreon-signature").hash(Hash::Md5).event_type_header("x-patreon-event");

    /// PayMongo. Signs the time and the body. Test and live signatures are alike, so read
    /// `livemode` from the body. The layer adds JSON to a handler's empty 200.
    paymongo, Sdk {
        secret: "The webhook's secret key.",
        reply: "Any status from 200 to 209, with JSON, within 30 s.",
        retries: "Retries 12 times in 137 min; three lost events disable the webhook.",
    } |p| p
        .t_and_signature("paymongo-signature", "te=", Seconds).prefix("li=").no_window()
        .spelt("t={timestamp},te={signature},li=")
        .event_type_field("data.attributes.type")
        .acknowledgement(StatusCode::OK, "application/json", "{}");

    /// Paystack. Signs the body, keyed with the account's secret key.
    paystack, Docs {
        secret: "The account's secret key, in the Dashboard under Settings, API Keys & Webhooks.",
        reply: "Exactly 200 within 30 s.",
        retries: "Retries for three days, until it gets a 200.",
    } |p| p
        .header("x-paystack-signature").hash(Hash::Sha512)
        .event_type_field("event");

    /// Persona. Signs the time and the body.
    persona, Docs {
        secret: "The webhook's secret; webhooks are in the dashboard under Integration, Webhooks.",
        reply: "A 200, 201, 202 or 204 within 5 s.",
        retries: "Retries up to 7 times over about 2 days.",
    } |p| p
        // During a rotation, the time and a signature come twice, with a space between.
        .header("persona-signature").list(',').also_split_at(' ').prefix("v1=")
        .timestamp_first("t=", Seconds).signs("{timestamp}.{body}").no_window()
        .event_type_field("data.attributes.name");

    /// Polar. Signs the id, the time and the body, keyed with the whole secret or, for a newer
    /// secret, with the decoded one. The preset tries both.
    polar, Sdk {
        secret: "You choose or generate it when you add the endpoint, in the organisation's settings.",
        reply: "Any 2xx within 10 s.",
        retries: "Retries up to ten times; ten failures in a row disable the endpoint.",
    } |p| p
        .standard_webhooks(&["webhook"]).keys(|format| format.undecoded = Undecoded::First)
        .event_type_field("type");

    /// Postmark, by a password. **The body is not covered**: whoever has seen one request can forge
    /// others. Use HTTPS, keep the secret out of logs, and ask the sender's API before you act on
    /// anything that matters.
    postmark, Docs {
        secret: "The webhook's Basic user name and password, as `user:password`.",
        reply: "A 200.",
        retries: "Retries 10 times in about 10 h, but never after a 403.",
    } |p| p
        // Inbound mail brings up to 35 MB of attachments, in base64.
        .basic_auth().event_type_field("RecordType").body_limit_mib(50);

    /// Pusher Channels. Signs the body, which is a batch.
    pusher, Sdk {
        secret: "The app's secret; with several keys, that of the oldest active one.",
        reply: "Any 2xx within 4 s.",
        retries: "Retries with back-off for 5 min.",
    } |p| p
        .header("x-pusher-signature").batch("events").item_type_fields(&["name"]);

    /// Upstash QStash. Signs the URL, the body's hash and a lifetime. Needs a public URL. Give both
    /// the current and the next signing key.
    qstash, Sdk {
        secret: "The current and the next signing key, on the QStash page of the Upstash console.",
        reply: "Any 2xx.",
        retries: "Retries as often as the publisher asks.",
    } |p| p
        .header("upstash-signature").jwt("body", Base64Url).jwt_issuer("Upstash")
        .claims(|claims| claims.url = Some(("sub", |head| head.url())))
        .claims(|claims| (claims.life, claims.leeway) = (Life::seconds(300), Duration::ZERO))
        .event_id_header("upstash-message-id")
        .scope_header("upstash-topic-name").scope_header("upstash-schedule-id").body_limit_mib(50);

    /// QuickBooks. Signs the body, which is a batch, keyed with the verifier token.
    quickbooks, Sdk {
        secret: "The verifier token, on the app's Webhooks page in the Intuit Developer portal.",
        reply: "Exactly 200 within 3 s.",
        retries: "Retries until it gets a 200, and may hold back later events.",
    } |p| p
        .header("intuit-signature").encoding(Base64)
        // In the CloudEvents format. The older one is an object, which an inbox stores whole.
        .batch("").item_type_fields(&["type"]);
}
