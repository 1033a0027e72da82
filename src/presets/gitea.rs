//! The preset for Gitea.

presets! {
    /// Gitea, set to POST JSON. Signs the body, but neither the event's type nor its id.
    ///
    /// In form or GET mode, Gitea signs something other than the body.
    gitea, Docs {
        secret: "You choose it when you add the webhook.",
        reply: "Any 2xx, by default within 5 s.",
        retries: "Never retries.",
    } |builder| builder
        .header("x-gitea-signature")
        .event_type_header("x-gitea-event").event_id_header("x-gitea-delivery")
        .event_action_field("action")
        .scope_header("x-gitea-event-type").body_limit_mib(25);
}
