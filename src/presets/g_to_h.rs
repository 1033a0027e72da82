//! Vendors from G to H that need no code of their own.

use super::prelude::*;

presets! {
    /// The Gemini API's static webhooks. Signs the id, the time and the body.
    gemini, Docs {
        secret: "The `new_signing_secret` that the API returns, once, when you create the webhook.",
        reply: "Any 2xx.",
        retries: "Retries with back-off for 24 h.",
    } |p| p
        .standard_webhooks(&["webhook"]).event_type_field("type");

    /// Ghost. Signs the body and the time. Older versions sign the body alone, and need a provider
    /// of your own.
    ghost, Docs {
        secret: "The webhook's secret.",
        reply: "A reply within 2 s; a 410 deletes the webhook.",
        retries: "Retries up to 5 times.",
    } |p| p
        .header("x-ghost-signature").list(',').prefix("sha256=")
        .timestamp_item("t=", Milliseconds).signs("{body}{timestamp}").no_window()
        .spelt("sha256={signature}, t={timestamp}");

    /// Gitea, set to POST JSON. Signs the body, but neither the event's type nor its id.
    gitea, Docs {
        secret: "You choose it when you add the webhook.",
        reply: "Any 2xx, by default within 5 s.",
        retries: "Never retries.",
    } |p| p
        .header("x-gitea-signature")
        .event_type_header("x-gitea-event").event_id_header("x-gitea-delivery")
        .scope_header("x-gitea-event-type").body_limit_mib(25);

    /// GitLab with a signing token. Signs the id, the time and the body, but not the event's type.
    gitlab, Docs {
        secret: "The signing token that you generate for the webhook under Settings, Webhooks. It \
            is shown once.",
        reply: "Any 2xx within 10 s.",
        retries: "Does not retry a failed delivery.",
    } |p| p
        .standard_webhooks(&["webhook"]).body_limit_mib(25)
        .event_type_header("x-gitlab-event")
        .scope_header("x-gitlab-instance");

    /// GitLab with a secret token. **The body is not covered**; prefer [`gitlab`](Self::gitlab).
    gitlab_token, Docs {
        secret: "You choose it as the webhook's secret token, under Settings, Webhooks.",
        reply: "Any 2xx within 10 s.",
        retries: "Does not retry a failed delivery.",
    } |p| p
        .token_header("x-gitlab-token").body_limit_mib(25)
        .event_type_header("x-gitlab-event").event_id_header("idempotency-key")
        .scope_header("x-gitlab-instance");

    /// GoCardless. Signs the body, which is a batch.
    gocardless, Sdk {
        secret: "The webhook endpoint's secret, in the Dashboard under Developers.",
        reply: "Any 2xx within 10 s.",
        retries: "Makes up to nine attempts.",
    } |p| p
        // No id: the vendor says not to de-duplicate on `meta.webhook_id`.
        .header("webhook-signature")
        .batch("events").item_type_fields(&["resource_type", "action"]).item_id_field("id");

    /// Grafana's alerting, with the default header and no timestamp header. Signs the body, which
    /// is a batch.
    grafana, Docs {
        secret: "The HMAC secret that you set for the webhook.",
    } |p| p
        .header("x-grafana-alerting-signature").batch("alerts").item_type_fields(&["status"]);

    /// Greenhouse. Signs the body.
    greenhouse, Docs {
        secret: "You choose it when you create the webhook.",
        reply: "A 200.",
        retries: "Tries 7 times over 15 h.",
    } |p| p
        .header("signature").prefix("sha256 ").event_type_field("action");

    /// HCP Terraform's notifications and run tasks. Signs the body, once a token is set.
    hcp_terraform, Docs {
        secret: "The token that you set on the notification or run task.",
        reply: "Any 2xx.",
    } |p| p
        .header("x-tfe-notification-signature|x-tfc-task-signature").hash(Hash::Sha512);

    /// Help Scout. Signs the body, but not the event's type.
    help_scout ["sha1"], Sdk {
        secret: "You choose it, up to 40 characters; webhooks are under Manage, Apps, Webhooks.",
    } |p| p
        .header("x-helpscout-signature").hash(Hash::Sha1).encoding(Base64)
        .event_type_header("x-helpscout-event");

    /// Heroku's app webhooks. Signs the body.
    heroku, Docs {
        secret: "You choose it when you create the webhook, or Heroku generates one and shows it once.",
        retries: "Retries at level `sync`, and never at level `notify`.",
    } |p| p
        .header("heroku-webhook-hmac-sha256").encoding(Base64).event_type_field("resource");

    /// Hugging Face, by `X-Webhook-Secret`. **The body is not covered**: whoever has seen one
    /// request can forge others. Use HTTPS, keep the secret out of logs, and ask the sender's API
    /// before you act on anything that matters.
    hugging_face, Docs {
        secret: "You choose it, in ASCII, in the webhook's settings.",
    } |p| p
        .token_header("x-webhook-secret").event_type_fields(&["event.scope", "event.action"]);
}
