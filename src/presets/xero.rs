//! The preset for Xero.

use super::prelude::*;

presets! {
    /// Xero. Signs the body, which is a batch.
    ///
    /// Xero's validation sends wrong signatures on purpose, and gets the 401 that it expects.
    xero, Docs {
        secret: "The app's webhook signing key, in the developer portal.",
        reply: "Exactly 200 within 5 s, with no body and no cookies.",
        retries: "Retries for a day, then disables the webhook.",
    } |builder| builder
        .header("x-xero-signature").encoding(Base64)
        .batch("events").item_type_fields(&["eventCategory", "eventType"])
        .hashed_item_id("resourceId", &[]);
}
