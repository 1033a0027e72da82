//! The preset for Paddle Billing.

use super::prelude::*;

presets! {
    /// Paddle Billing. Signs the time and the body.
    ///
    /// Paddle's SDK allows a window of 5 s, which a cold start can miss. The preset allows 300 s.
    paddle, Sdk {
        secret: "The notification destination's secret key, under Developer tools, Notifications.",
        reply: "Exactly 200 within 5 s.",
        retries: "Retries for three days, until it gets a 200.",
    } |builder| builder
        .header("paddle-signature").list(';').prefix("h1=")
        .timestamp_item("ts=", Seconds).signs("{timestamp}:{body}")
        .event_type_field("event_type").event_id_field("event_id")
        .subject_field("data.id");
}
