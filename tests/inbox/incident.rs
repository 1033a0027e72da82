//! Sets up a few hundred events in which an operator has something to find out.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use axum::{Router, routing::post};
use axum_webhooks::{Delivery, EventRouter, HandlerError, inbox::Inbox};
use futures_util::future::join_all;
use serde_json::json;

use crate::{
    common::{send, with_body},
    support::*,
};

/// An ordered endpoint named `billing`. Its events are, by number:
///
/// - 1 to 3: those of `cus_123`, of which the first fails and so blocks the other two
/// - 4 to 10: seven that panic
/// - 11 and 12: two dead ones
/// - 13: one that has no handler, and has `100%_off` in its body
/// - the rest: 200 that are done
///
/// It has also refused 40 forgeries.
pub struct Incident {
    pub app: Router,
    inbox: Inbox,
    is_fixed: Arc<AtomicBool>,
}

impl Incident {
    pub async fn start(inbox: &Inbox) -> Self {
        let is_fixed = Arc::new(AtomicBool::new(false));
        let flag = is_fixed.clone();
        let handler = async move |delivery: Delivery| {
            let subject = delivery.subject().unwrap();
            match delivery.event_type().unwrap() {
                _ if flag.load(SeqCst) => Ok(()),
                "invoice.created" => Err("the tax service is down".into()),
                "invoice.payment_failed" => panic!("no card for {subject}"),
                "invoice.voided" => {
                    Err(HandlerError::permanent(format!("no ledger for {subject}")))
                }
                _ => Ok(()),
            }
        };
        let layer =
            stripe_layer(slow_disk_endpoint(inbox, "billing").in_order().retry_after([NEVER]));
        let router = EventRouter::new().on("invoice.*", handler);
        let app = Router::new().route("/hook", post(router).route_layer(layer));
        let incident = Self { app, inbox: inbox.clone(), is_fixed };

        for (number, kind) in (1..).zip(["invoice.created", "invoice.finalized", "invoice.paid"]) {
            incident.send(number, kind, "cus_123").await;
        }
        for number in 4..=12 {
            let kind = if number <= 10 { "invoice.payment_failed" } else { "invoice.voided" };
            incident.send(number, kind, &format!("cus_{number}")).await;
        }
        incident.send(13, "coupon.created", "100%_off").await;
        join_all(
            (14..214).map(async |n| incident.send(n, "invoice.paid", &format!("cus_x{n}")).await),
        )
        .await;
        for _ in 0..40 {
            send(&incident.app, with_body(event("evt_1"), "forgery")).await;
        }
        incident.drain().await;
        incident
    }

    pub async fn send(&self, number: u32, kind: &str, customer: &str) {
        let object = json!({ "id": format!("in_{number}"), "customer": customer });
        let body =
            json!({ "id": format!("evt_{number}"), "type": kind, "data": { "object": object } });
        assert_eq!(send(&self.app, stripe().sign(body.to_string()).unwrap()).await.status, 200);
    }

    pub fn deploy_the_fix(&self) {
        self.is_fixed.store(true, SeqCst);
    }

    /// Returns how many events were handled.
    pub async fn drain(&self) -> u64 {
        self.inbox.worker(self.app.clone()).drain().await.unwrap().done
    }
}
