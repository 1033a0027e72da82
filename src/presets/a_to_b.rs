//! Vendors from A to B that need no code of their own.

use super::prelude::*;

presets! {
    /// Airtable. Signs the body, which only says that a base has changed; fetch the changes from
    /// its API.
    airtable, Docs {
        secret: "The `macSecretBase64` that the API returns, once, when you create the webhook.",
        reply: "An empty 200 or 204 within 25 s.",
        retries: "Retries 13 times over a day, then turns notifications off.",
    } |p| p
        .header("x-airtable-content-mac").prefix("hmac-sha256=").key_encoding(Base64);

    /// Airwallex. Signs the time and the body. The dashboard's test events are signed with a key
    /// that they bring along, and are refused.
    airwallex, Docs {
        secret: "The webhook's secret key, in the web app under Developer, Webhooks.",
        reply: "Exactly 200.",
        retries: "Retries for about 3 days.",
    } |p| p
        .header("x-signature").timestamp_header("x-timestamp", Milliseconds)
        .signs("{timestamp}{body}").no_window()
        .event_type_field("name").event_id_field("id");

    /// Alchemy. Signs the body, keyed with the whole signing key, `whsec_` included.
    alchemy, Docs {
        secret: "The signing key on the webhook's own page in the dashboard.",
        reply: "A 200.",
        retries: "Retries 3 times, after 15 s, 1 min and 10 min.",
    } |p| p
        .header("x-alchemy-signature").event_type_field("type");

    /// Anthropic. Signs the id, the time and the body.
    anthropic, Sdk {
        secret: "The `whsec_` secret, shown once when you add the endpoint in the Console under \
            Manage, Webhooks.",
        reply: "Any 2xx.",
        retries: "Retries at least once; some 20 failures in a row disable the endpoint.",
    } |p| p
        .event_id_field("id").standard_webhooks(&["webhook"]).event_type_field("data.type");

    /// Any sender with a user name and a password in `Authorization: Basic`. **The body is not
    /// covered**: whoever has seen one request can forge others. Use HTTPS, keep the secret out of
    /// logs, and ask the sender's API before you act on anything that matters. The layer never asks
    /// for them, so the sender must send them at once.
    basic_auth, Docs {
        secret: "The user name and password that you gave the sender, as `user:password`.",
        reply: "That depends on the sender.",
        retries: "That depends on the sender.",
    } |p| p
        .basic_auth();

    /// Any sender with a fixed token in `Authorization: Bearer`. **The body is not covered**:
    /// whoever has seen one request can forge others. Use HTTPS, keep the secret out of logs, and
    /// ask the sender's API before you act on anything that matters.
    bearer_token, Docs {
        secret: "The token that you gave the sender, without `Bearer`.",
        reply: "That depends on the sender.",
        retries: "That depends on the sender.",
    } |p| p
        .bearer_token();

    /// BigCommerce. Signs the id, the time and the body.
    bigcommerce, Docs {
        secret: "The app's client secret, as it is, not encoded in base64.",
        reply: "A 200.",
        retries: "Retries 11 times over 48 h, then deactivates the webhook.",
    } |p| p
        .standard_webhooks(&["webhook"]).undecoded_key().event_type_field("scope");

    /// Box. Signs the body and the time. Give the primary key, the secondary key or both.
    r#box, Sdk {
        secret: "The app's primary or secondary signature key, in the Developer Console under \
            Webhooks.",
        reply: "Any 2xx within 30 s.",
        retries: "Retries for up to two hours.",
    } |p| p
        .any_header("box-signature-primary|box-signature-secondary").encoding(Base64)
        .constant("box-signature-version", "1").constant("box-signature-algorithm", "HmacSHA256")
        .timestamp_header("box-delivery-timestamp", Rfc3339).signs("{body}{timestamp}")
        .window_seconds(600)
        .event_type_field("trigger").event_id_field("id")
        .scope_field("webhook.id");

    /// BTCPay Server. Signs the body.
    btcpay_server, Sdk {
        secret: "The webhook's secret.",
        reply: "Any 2xx.",
        retries: "Retries 8 times within about an hour, if redelivery is on.",
    } |p| p
        .header("btcpay-sig").prefix("sha256=")
        // `deliveryId` is new on each attempt.
        .event_type_field("type").event_id_field("originalDeliveryId");

    /// Buildkite, with the signature in place of the token. Signs the time and the body, but not the
    /// event's type.
    buildkite, Sdk {
        secret: "The webhook's token, in the organisation's settings under Notification Services.",
    } |p| p
        .header("x-buildkite-signature").list(',').prefix("signature=")
        .timestamp_item("timestamp=", Seconds).signs("{timestamp}.{body}")
        .event_type_header("x-buildkite-event");
}
