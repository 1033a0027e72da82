//! The preset for Forgejo.

presets! {
    /// Forgejo, set to POST JSON. Signs the body, but neither the event's type nor its id.
    ///
    /// In form or GET mode, Forgejo signs something other than the body.
    forgejo, Docs {
        secret: "You choose it when you add the webhook, in the repository's or organisation's \
            settings.",
    } |builder| builder
        .header("x-forgejo-signature|x-gitea-signature")
        .event_type_header("x-forgejo-event|x-gitea-event")
        .event_action_field("action")
        .event_id_header("x-forgejo-delivery|x-gitea-delivery")
        .scope_header("x-forgejo-event-type|x-gitea-event-type").body_limit_mib(25);
}
