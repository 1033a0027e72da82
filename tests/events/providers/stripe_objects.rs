//! Stripe's objects, in the shape of each API version that moved one of their fields.

use axum_webhooks::events::stripe::*;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{assert_survives_drift, sample, typed::assert_reads_back};
use crate::support::{accepted, error_path, refused, sender};

/// Returns a sample's object with some fields replaced. A null removes the field.
fn object(event: &str, changes: Value) -> Value {
    let mut object = sample("stripe", event)["data"]["object"].take();
    let fields = object.as_object_mut().unwrap();
    for (name, value) in changes.as_object().unwrap() {
        if value.is_null() {
            fields.remove(name);
        } else {
            fields.insert(name.clone(), value.clone());
        }
    }
    object
}

fn event_with(object: Value) -> String {
    json!({"id": "evt_1", "object": "event", "type": "test", "data": {"object": object}})
        .to_string()
}

async fn read<T>(event: &str, changes: Value) -> T
where
    T: DeserializeOwned + serde::Serialize + PartialEq + std::fmt::Debug + Send + 'static,
{
    let event: Event<T> = accepted(&sender("stripe"), event_with(object(event, changes))).await;
    assert_reads_back(&event);
    event.data.object
}

async fn subscription(changes: Value) -> Subscription {
    read("customer.subscription.updated", changes).await
}

async fn invoice(changes: Value) -> Invoice {
    read("invoice.paid", changes).await
}

#[tokio::test]
async fn a_subscription_has_its_period_and_price_in_every_version() {
    let price = json!({"id": "price_1", "object": "price", "product": "prod_1"});
    let plan = json!({"id": "price_1", "object": "plan", "product": {"id": "prod_1"}});
    let early_2020 = json!({
        "current_period_start": 10, "current_period_end": 20, "discount": {"id": "di_1"},
        "items": {"data": [{"id": "si_1", "plan": plan}]},
    });
    let in_2024 = json!({
        "current_period_start": 10, "current_period_end": 20,
        "discount": {"id": "di_1"}, "discounts": ["di_1"],
        "items": {"data": [{"id": "si_1", "plan": plan, "price": price}]},
    });
    let in_2025 = json!({
        "discounts": [{"id": "di_1"}],
        "items": {"data": [
            {"id": "si_1", "price": price, "current_period_start": 10, "current_period_end": 20},
        ]},
    });
    for shape in [early_2020, in_2024, in_2025] {
        let subscription = subscription(shape).await;
        assert_eq!(subscription.current_period_start(), Some(10));
        assert_eq!(subscription.current_period_end(), Some(20));
        assert_eq!(subscription.discount_ids(), ["di_1"]);
        let item = &subscription.items.data[0];
        assert_eq!((item.price_id(), item.product_id()), (Some("price_1"), Some("prod_1")));
        let period = subscription.current_period_of(item).unwrap();
        assert_eq!((period.start, period.end), (10, 20));
    }
}

#[tokio::test]
async fn items_with_different_periods_give_the_latest_start_and_the_earliest_end() {
    let subscription = subscription(json!({"items": {"data": [
        {"id": "yearly", "current_period_start": 1, "current_period_end": 365},
        {"id": "weekly", "current_period_start": 35, "current_period_end": 42},
        {"id": "monthly", "current_period_start": 31, "current_period_end": 59},
    ]}}))
    .await;
    assert_eq!(subscription.current_period_start(), Some(35));
    assert_eq!(subscription.current_period_end(), Some(42));
    assert_eq!(subscription.current_period_of(&subscription.items.data[0]).unwrap().end, 365);
}

#[tokio::test]
async fn an_invoice_has_its_subscription_and_tax_in_every_version() {
    let taxes = json!([{"amount": 100}, {"amount": 52}]);
    let in_2024 = json!({
        "parent": null, "subscription": "sub_1", "subscription_details": {"metadata": {"user": "7"}},
        "tax": 152, "total_tax_amounts": taxes, "discount": {"id": "di_1"},
    });
    let details = json!({"subscription": {"id": "sub_1"}, "metadata": {"user": "7"}});
    let in_2025 = json!({
        "parent": {"subscription_details": details}, "total_taxes": taxes, "discounts": ["di_1"],
    });
    for shape in [in_2024, in_2025] {
        let invoice = invoice(shape).await;
        assert_eq!((invoice.subscription_id(), invoice.tax()), (Some("sub_1"), Some(152)));
        assert_eq!(invoice.subscription_metadata().unwrap()["user"], "7");
        assert_eq!(invoice.discount_ids(), ["di_1"]);
    }
    let one_off = invoice(json!({"parent": null})).await;
    assert_eq!((one_off.subscription_id(), one_off.tax()), (None, None));
}

#[tokio::test]
async fn a_null_at_the_old_place_does_not_hide_the_subscription() {
    let parent = json!({"subscription_details": {"subscription": "sub_1"}});
    let mut object = object("invoice.paid", json!({"parent": parent}));
    object["subscription"] = Value::Null;
    assert_eq!(Invoice::deserialize(object).unwrap().subscription_id(), Some("sub_1"));
}

#[tokio::test]
async fn an_invoice_line_has_its_price_and_origin_in_every_version() {
    let origin = json!({"subscription": "sub_1", "subscription_item": "si_1", "proration": true});
    let price = json!({"id": "price_1", "product": "prod_1"});
    let pricing = json!({"price_details": {"price": "price_1", "product": "prod_1"}});
    let mut lines = [
        origin.clone(),
        origin.clone(),
        json!({"parent": {"subscription_item_details": origin}, "pricing": pricing}),
        json!({"parent": {"invoice_item_details": origin}, "pricing": pricing}),
    ];
    lines[0]["plan"] = price.clone();
    lines[1]["price"] = price;
    for line in &mut lines {
        line["amount"] = (-500).into();
        line["currency"] = "usd".into();
    }
    let lines = invoice(json!({"lines": {"data": lines, "has_more": true}})).await.lines;
    assert_eq!((lines.data.len(), lines.has_more), (4, true));
    for line in lines.data {
        assert_eq!((line.price_id(), line.product_id()), (Some("price_1"), Some("prod_1")));
        assert_eq!(line.subscription_id(), Some("sub_1"));
        assert_eq!(line.subscription_item_id(), Some("si_1"));
        assert!(line.is_proration());
    }
    assert!(!invoice(json!({})).await.lines.data[0].is_proration());
}

#[tokio::test]
async fn a_payment_intent_has_its_latest_charge_in_every_version() {
    let before_2022 =
        json!({"latest_charge": null, "charges": {"data": [{"id": "ch_2"}, {"id": "ch_1"}]}});
    for shape in [before_2022, json!({"latest_charge": "ch_2"})] {
        let intent: PaymentIntent = read("payment_intent.succeeded", shape).await;
        assert_eq!(intent.latest_charge_id(), Some("ch_2"));
    }
}

#[tokio::test]
async fn a_checkout_session_has_its_shipping_and_email_in_every_version() {
    let shipping = json!({"name": "Ada", "address": {"city": "Exampleville"}});
    let entered = json!({"email": "ada@example.com"});
    for shape in [
        json!({
            "shipping": shipping, "customer_email": "ada@example.com", "customer_details": null,
            "status": null, "payment_status": null, "amount_total": null, "created": null,
        }),
        json!({"shipping_details": shipping, "customer_details": entered}),
        json!({
            "collected_information": {"shipping_details": shipping}, "customer_details": entered,
            "customer_email": "prefilled@example.com",
        }),
    ] {
        let session: CheckoutSession = read("checkout.session.completed", shape).await;
        assert_eq!(session.shipping_details().unwrap().name.as_deref(), Some("Ada"));
        assert_eq!(session.email(), Some("ada@example.com"));
    }
}

#[tokio::test]
async fn a_checkout_session_says_whether_an_invoice_reports_its_payment_too() {
    for (shape, has_invoice) in [
        (json!({}), false),
        (json!({"invoice_creation": {"enabled": false}}), false),
        (json!({"invoice_creation": {"enabled": true}, "payment_status": "unpaid"}), true),
        (json!({"invoice": "in_1"}), true),
        (json!({"mode": "subscription"}), true),
    ] {
        let session: CheckoutSession = read("checkout.session.completed", shape.clone()).await;
        assert_eq!(session.has_invoice(), has_invoice, "{shape}");
        assert_eq!(session.invoice.as_deref(), shape["invoice"].as_str());
    }
}

#[tokio::test]
async fn a_discount_has_its_coupon_in_every_version() {
    let before_2025 = json!({"source": null, "coupon": {"id": "TEN", "percent_off": 10.5}});
    for shape in [before_2025, json!({"source": {"coupon": "TEN"}})] {
        let discount: Discount = read("customer.discount.created", shape).await;
        assert_eq!(discount.coupon_id(), Some("TEN"));
    }
}

#[tokio::test]
async fn a_reference_is_an_id_or_an_expanded_or_deleted_object() {
    let customer = subscription(json!({"customer": "cus_1"})).await.customer;
    assert_eq!((customer.id(), customer.expanded()), ("cus_1", None));
    let deleted = json!({"id": "cus_1", "object": "customer", "deleted": true});
    let customer = subscription(json!({"customer": deleted})).await.customer;
    assert_eq!((&*customer.to_string(), customer.expanded()), ("cus_1", Some(&deleted)));
    assert_eq!(Customer::deserialize(deleted).unwrap().deleted, Some(true));

    let body = event_with(object("invoice.paid", json!({"customer": 7})));
    let reply = refused::<Event<Invoice>>(&sender("stripe"), body).await;
    assert_eq!(error_path(&reply), Some("data.object.customer"));
}

#[tokio::test]
async fn an_upcoming_invoice_a_new_status_and_null_items_parse() {
    assert_eq!(read::<Invoice>("invoice.upcoming", json!({})).await.id, None);
    let changes = json!({"status": "melted", "lines": {"data": [null]}, "metadata": {"a": null}});
    let invoice = invoice(changes).await;
    assert_eq!(invoice.status, Some(InvoiceStatus::Unknown("melted".into())));
    assert!(invoice.lines.data.is_empty() && invoice.metadata.is_empty());
}

#[tokio::test]
async fn a_lone_surrogate_in_an_object_is_replaced() {
    let object =
        object("invoice.paid", json!({"customer_name": "HALF", "metadata": {"HALF": "a"}}));
    let body = event_with(object).replace("HALF", r"\ud83d");
    let invoice = accepted::<Event<Invoice>>(&sender("stripe"), body).await.data.object;
    assert_eq!(invoice.customer_name.as_deref(), Some("\u{fffd}"));
    assert_eq!(invoice.metadata["\u{fffd}"], "a");
}

#[tokio::test]
async fn each_type_refuses_an_object_of_any_other_kind() {
    async fn assert_refuses_others<T: DeserializeOwned + Send + 'static>(event: &str, kind: &str) {
        let from = sender("stripe");
        accepted::<Event<T>>(&from, event_with(object(event, json!({"object": kind})))).await;
        let other = event_with(object(event, json!({"object": "payout"})));
        let reply = refused::<Event<T>>(&from, other).await;
        assert_eq!(error_path(&reply), Some("data.object"));
        assert!(reply.text.contains(&format!("of the kind `{kind}`")), "{}", reply.text);
    }

    assert_refuses_others::<Charge>("charge.succeeded", "charge").await;
    assert_refuses_others::<CheckoutSession>("checkout.session.expired", "checkout.session").await;
    assert_refuses_others::<Customer>("customer.created", "customer").await;
    assert_refuses_others::<Discount>("customer.discount.created", "discount").await;
    assert_refuses_others::<Dispute>("charge.dispute.created", "dispute").await;
    assert_refuses_others::<Invoice>("invoice.paid", "invoice").await;
    assert_refuses_others::<InvoicePayment>("invoice_payment.paid", "invoice_payment").await;
    assert_refuses_others::<PaymentIntent>("payment_intent.succeeded", "payment_intent").await;
    assert_refuses_others::<Price>("price.created", "price").await;
    assert_refuses_others::<Product>("product.created", "product").await;
    assert_refuses_others::<Refund>("refund.created", "refund").await;
    assert_refuses_others::<Subscription>("customer.subscription.created", "subscription").await;
}

#[test]
fn an_object_can_be_flattened_beside_other_fields() {
    #[derive(Deserialize)]
    struct Extended {
        #[serde(flatten)]
        price: Price,
        #[serde(flatten)]
        rest: serde_json::Map<String, Value>,
    }

    let object = object("price.created", json!({"tiers_mode": "volume"}));
    let Extended { price, rest } = serde_json::from_str(&object.to_string()).unwrap();
    assert_eq!(price, Price::deserialize(object).unwrap());
    assert_eq!(Value::from(rest), json!({"tiers_mode": "volume"}));
}

#[test]
fn a_repeated_field_is_refused() {
    let error = serde_json::from_str::<Customer>(r#"{"id":"a","id":"b"}"#).unwrap_err();
    assert!(error.to_string().starts_with("duplicate field `id`"), "{error}");
}

#[tokio::test]
async fn only_the_fields_of_every_version_are_required() {
    let required = [
        "/currency",
        "/amount_due",
        "/amount_paid",
        "/amount_remaining",
        "/subtotal",
        "/total",
        "/attempt_count",
        "/created",
        "/livemode",
        "/lines/data/0/amount",
        "/lines/data/0/currency",
        "/lines/data/0/period/start",
        "/lines/data/0/period/end",
    ];
    let from = sender("stripe");
    assert_survives_drift::<Invoice>(&from, &object("invoice.paid", json!({})), &required).await;

    let required = [
        "/id",
        "/status",
        "/customer",
        "/cancel_at_period_end",
        "/created",
        "/livemode",
        "/items/data/0/id",
        "/items/data/0/price/id",
        "/items/data/0/price/recurring/interval",
    ];
    let mut object = object("customer.subscription.created", json!({}));
    object["metadata"] = Value::Null;
    assert_survives_drift::<Subscription>(&from, &object, &required).await;
}
