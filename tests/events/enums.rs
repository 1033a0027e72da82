//! Enums follow the router's rules, also where they are nested or have an untagged catch-all.

use axum_webhooks::events::{shopify::Compliance, slack, stripe, zevpay};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tracing::Level;

use crate::{common::Logs, support::*};

#[derive(Debug, PartialEq, Deserialize)]
struct Amount {
    amount: u64,
}

const FIVE: Amount = Amount { amount: 5 };

fn typed(event_type: &str) -> Value {
    json!({"type": event_type, "amount": 5})
}

#[tokio::test]
async fn variants_can_name_an_action_or_a_prefix() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Event {
        #[serde(rename = "customer.*")]
        Customer,
        #[serde(rename = "customer.subscription.*", alias = "pull_request.*")]
        Prefix(Amount),
        #[serde(rename = "issues")]
        Issues,
        #[serde(rename = "issues.opened")]
        Opened { amount: u64 },
        #[serde(other)]
        Other,
    }

    for (event_type, expected) in [
        ("customer.updated", Event::Customer),
        ("customer.subscription.updated", Event::Prefix(FIVE)),
        ("customers", Event::Other),
    ] {
        assert_eq!(
            accepted::<Event>(&sender("stripe"), typed(event_type).to_string()).await,
            expected
        );
    }
    for (event, action, expected) in [
        ("issues", "opened", Event::Opened { amount: 5 }),
        ("issues", "closed", Event::Issues),
        ("pull_request", "closed", Event::Prefix(FIVE)),
        // The header is not signed, so it must not be able to choose the action.
        ("issues.opened", "closed", Event::Other),
    ] {
        let body = json!({"action": action, "amount": 5}).to_string();
        assert_eq!(accepted::<Event>(&github(event), body).await, expected);
    }
}

#[tokio::test]
async fn a_near_miss_or_a_malformed_name_is_logged_once() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Event {
        Push,
        #[serde(rename = "*.created")]
        Created,
        #[serde(other)]
        Other,
    }

    let (logs, _guard) = Logs::capture(Level::WARN);
    for event in ["star", "push", "push", "PUSH", "p-u-s-h"] {
        assert_eq!(accepted::<Event>(&github(event), "{}").await, Event::Other);
    }
    let [malformed, near_miss] = &logs.lines_with("WARN")[..] else { panic!("{}", logs.text()) };
    assert!(malformed.contains("`*.created` is not a valid event pattern"), "{malformed}");
    assert!(near_miss.contains("`Push` does not match the event `push`"), "{near_miss}");
}

#[derive(Debug, PartialEq, Deserialize)]
enum Mixed<Rest = Value> {
    #[serde(rename = "invoice.paid", alias = "charge.*")]
    Newtype(Amount),
    #[serde(rename = "refunded")]
    Struct { amount: u64 },
    #[serde(rename = "ping")]
    Unit,
    #[serde(rename = "raw")]
    Raw(Value),
    #[serde(untagged)]
    Other(Rest),
}

#[tokio::test]
async fn an_untagged_catch_all_gets_only_the_other_events_with_their_bodies() {
    for (event_type, expected) in [
        ("invoice.paid", Mixed::Newtype(FIVE)),
        ("charge.failed", Mixed::Newtype(FIVE)),
        ("refunded", Mixed::Struct { amount: 5 }),
        ("ping", Mixed::Unit),
        ("raw", Mixed::Raw(typed("raw"))),
        ("melted", Mixed::Other(typed("melted"))),
    ] {
        let body = typed(event_type).to_string();
        assert_eq!(accepted::<Mixed>(&sender("stripe"), &body).await, expected);
        assert_eq!(*accepted::<Box<Mixed>>(&shopify(event_type), &body).await, expected);
    }
    let paid = typed("invoice.paid").to_string();
    assert_eq!(accepted::<Mixed<Map<_, _>>>(&sender("stripe"), paid).await, Mixed::Newtype(FIVE));
}

#[tokio::test]
async fn a_known_event_that_does_not_fit_never_reaches_an_untagged_catch_all() {
    #[derive(Deserialize)]
    struct Anything {}

    let stripe = sender("stripe");
    for event_type in ["invoice.paid", "refunded"] {
        let body = json!({"type": event_type, "amount": "five"}).to_string();
        for reply in [
            refused::<Mixed>(&stripe, &body).await,
            refused::<Box<Mixed>>(&stripe, &body).await,
            refused::<Mixed<Map<String, Value>>>(&stripe, &body).await,
            refused::<Mixed<Anything>>(&stripe, &body).await,
        ] {
            assert!(
                reply.status == 422 && reply.text.contains("does not fit the variant"),
                "{reply:?}"
            );
        }
    }
    assert_eq!(refused::<Mixed>(&github("ping"), "{").await.status, 400);

    let boxed = accepted::<Box<Mixed<Anything>>>(&stripe, typed("invoice.paid").to_string()).await;
    assert!(matches!(*boxed, Mixed::Newtype(FIVE)));
}

#[tokio::test]
async fn an_untagged_catch_all_gets_a_missing_type_only_where_the_sender_has_such_events() {
    assert!(
        refused::<Mixed>(&sender("stripe"), "{}").await.text.ends_with("the event has no type")
    );
    assert_eq!(accepted::<Mixed>(&sender("postmark"), "{}").await, Mixed::Other(json!({})));
}

#[tokio::test]
async fn an_internally_tagged_enum_with_an_untagged_variant_is_left_to_serde() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(tag = "type")]
    enum Tagged {
        Paid(Amount),
        #[serde(untagged)]
        Other(Value),
    }

    assert_eq!(
        accepted::<Tagged>(&github("x"), typed("Paid").to_string()).await,
        Tagged::Paid(FIVE)
    );
    assert_eq!(accepted::<Tagged>(&github("Paid"), "{}").await, Tagged::Other(json!({})));
}

#[tokio::test]
async fn a_variant_can_hold_shopifys_compliance_topics() {
    #[derive(Deserialize)]
    enum Renamed {
        #[serde(rename = "shop/redact", alias = "customers/*")]
        Compliance(Compliance),
    }

    #[derive(Deserialize)]
    #[expect(clippy::large_enum_variant, reason = "this is how users write it")]
    enum Untagged {
        #[serde(rename = "app/uninstalled")]
        Uninstalled,
        #[serde(untagged)]
        Compliance(Compliance),
    }

    let body = r#"{"shop_id":7,"shop_domain":"a.example","customer":{"id":1}}"#;
    let Renamed::Compliance(event) = accepted(&shopify("shop/redact"), body).await;
    assert!(matches!(event, Compliance::ShopRedact(shop) if shop.shop_id == 7));
    let Renamed::Compliance(event) = accepted(&shopify("customers/redact"), body).await;
    assert!(matches!(event, Compliance::CustomersRedact(_)));
    assert_eq!(
        error_path(&refused::<Renamed>(&shopify("shop/redact"), "{}").await),
        Some("shop_id")
    );

    let event = async |topic| accepted::<Untagged>(&shopify(topic), body).await;
    assert!(matches!(event("shop/redact").await, Untagged::Compliance(Compliance::ShopRedact(_))));
    assert!(matches!(event("app/uninstalled").await, Untagged::Uninstalled));
    assert!(matches!(event("orders/paid").await, Untagged::Compliance(Compliance::Other)));
    assert_eq!(refused::<Untagged>(&shopify("shop/redact"), "{}").await.status, 422);
}

#[tokio::test]
async fn an_enum_inside_a_variant_can_be_named_by_the_action_alone() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename_all = "snake_case")]
    enum Repository {
        Issues(Issues),
    }

    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename_all = "snake_case")]
    enum Issues {
        Opened(Amount),
        #[serde(other)]
        Other,
    }

    for (action, expected) in [("opened", Issues::Opened(FIVE)), ("closed", Issues::Other)] {
        let body = json!({"action": action, "amount": 5}).to_string();
        assert_eq!(
            accepted::<Repository>(&github("issues"), body).await,
            Repository::Issues(expected)
        );
    }
}

fn stripe_event(event_type: &str, object: Value) -> String {
    json!({"id": "evt_1", "data": {"object": object}, "type": event_type}).to_string()
}

#[tokio::test]
async fn an_enum_inside_a_stripe_event_is_picked_by_the_type_or_the_objects_kind() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Object {
        #[serde(rename = "invoice.paid")]
        Paid(Amount),
        #[serde(rename = "invoice", alias = "customer")]
        ByKind(Amount),
        Charge,
        #[serde(other)]
        Other,
    }

    let (logs, _guard) = Logs::capture(Level::WARN);
    let stripe = sender("stripe");
    for (event_type, kind, expected) in [
        ("invoice.paid", "invoice", Object::Paid(FIVE)),
        ("invoice.sent", "invoice", Object::ByKind(FIVE)),
        ("customer.discount.created", "discount", Object::Other),
        ("charge.failed", "charge", Object::Other),
    ] {
        let body = stripe_event(event_type, json!({"amount": 5, "object": kind}));
        assert_eq!(accepted::<stripe::Event<Object>>(&stripe, body).await.data.object, expected);
    }
    let [near_miss] = &logs.lines_with("WARN")[..] else { panic!("{}", logs.text()) };
    assert!(near_miss.contains("`Charge` does not match the event `charge`"), "{near_miss}");

    let reply =
        refused::<stripe::Event<Object>>(&stripe, stripe_event("invoice.paid", json!({}))).await;
    assert!(error_path(&reply).unwrap().ends_with("amount"), "{reply:?}");

    let body = stripe_event("invoice.paid", json!({"amount": 5}));
    let event: stripe::Event<Mixed> = accepted(&stripe, &body).await;
    assert_eq!(event.data.object, Mixed::Newtype(FIVE));
    // Outside a delivery, no earlier event's type may be used.
    assert!(serde_json::from_str::<stripe::Event<Object>>(&body).is_err());
}

#[tokio::test]
async fn an_enum_inside_another_envelope_is_picked_by_the_type() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Content {
        #[serde(rename = "app_mention", alias = "charge.success")]
        Known(Amount),
        #[serde(other)]
        Other,
    }

    for (event_type, expected) in [("app_mention", Content::Known(FIVE)), ("pin", Content::Other)] {
        let body = json!({"type": "event_callback", "event": typed(event_type)}).to_string();
        let event: slack::Event<Content> = accepted(&sender("slack"), body).await;
        assert!(matches!(event, slack::Event::Callback(callback) if callback.event == expected));
    }
    let body = r#"{"event":"charge.success","data":{"amount":5}}"#;
    let event: zevpay::Event<Content> = accepted(&sender("zevpay"), body).await;
    assert_eq!(event.data, Content::Known(FIVE));
}

#[tokio::test]
async fn an_enum_in_a_field_of_the_users_own_struct_is_told_the_fix() {
    #[derive(Deserialize)]
    struct Envelope {
        #[serde(rename = "data")]
        _data: Compliance,
    }

    let reply = refused::<Envelope>(&shopify("shop/redact"), r#"{"data":{"shop_id":7}}"#).await;
    assert!(reply.text.contains("#[serde(tag"), "{}", reply.text);
}
