//! The samples that `Signer::sample` and `send --event` use.

use std::{collections::BTreeSet, fmt::Debug};

use axum_webhooks::{
    Delivery, FromDelivery, Provider,
    events::*,
    testing::{Sample, Signer},
};
use futures_util::FutureExt;
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    common::{signer, split},
    providers::typed::{assert_reads_back, check_typed},
};

fn deliver(signer: &Signer, sample: Sample) -> Delivery {
    let (parts, body) = split(sample.sign().unwrap()).now_or_never().unwrap();
    signer.verifier().build().unwrap().verify_delivery(parts, body).unwrap()
}

fn parses<T: FromDelivery>(delivery: Delivery) -> Result<(), String> {
    T::from_delivery(delivery).map(drop).map_err(|error| error.to_string())
}

fn parse_as_its_type(delivery: Delivery) -> Result<(), String> {
    match delivery.provider().name() {
        "app_store" => parses::<app_store::Event>(delivery),
        "aws_sns" => parses::<aws_sns::Event>(delivery),
        "github" => parses::<github::Event>(delivery),
        "google_pubsub" => parses::<google_pubsub::Event>(delivery),
        "mecash" => parses::<mecash::Event>(delivery),
        "monei" => parses::<monei::Event>(delivery),
        "mutopay" => parses::<mutopay::Event>(delivery),
        "paypal" => parses::<paypal::Event>(delivery),
        "shopify" => parses::<shopify::Event>(delivery),
        "slack" => parses::<slack::Event>(delivery),
        "stripe" => parses::<stripe::AnyEvent>(delivery),
        "wix" => parses::<wix::Event>(delivery),
        "zevpay" => parses::<zevpay::AnyEvent>(delivery),
        other => Err(format!("{other} has no typed events")),
    }
}

#[test]
fn every_realistic_sample_parses_with_its_type_and_a_new_id() {
    let mut parsed = 0;
    for provider in Provider::all().into_iter().filter(|p| !Sample::names(p).is_empty()) {
        let signer = signer(provider.clone());
        for event in Sample::names(&provider) {
            let [first, second] = [(); 2].map(|()| deliver(&signer, signer.sample(&event)));
            let kind = first.event_type().unwrap_or("message");
            assert!(
                event == kind || event.starts_with(&format!("{kind}.")),
                "{provider} {event}: {kind}"
            );
            let may_lack_an_id = matches!(provider.name(), "slack" | "wix");
            assert!(
                first.event_id() != second.event_id()
                    || (may_lack_an_id && first.event_id().is_none()),
                "{provider} {event}"
            );
            let text = str::from_utf8(first.body()).unwrap();
            assert!(
                !["$ID", "$UUID", "$TIME", "$NUMBER", "SECONDS"]
                    .iter()
                    .any(|word| text.contains(word)),
                "{text}"
            );
            assert_eq!(parse_as_its_type(first), Ok(()), "{provider} {event}");
            parsed += 1;
        }
    }
    assert!(parsed >= if cfg!(feature = "all-providers") { 127 } else { 110 }, "{parsed}");
}

#[test]
fn any_other_type_of_any_preset_is_where_its_definition_says() {
    for provider in Provider::all() {
        let signer = signer(provider.clone());
        let facts = provider.facts();
        // SNS signs only the three types that it has.
        if facts.event_type.is_none() || provider.name() == "aws_sns" {
            deliver(&signer, signer.usual_sample());
            continue;
        }
        let [first, second] = [(); 2].map(|()| deliver(&signer, signer.sample("thing.happened")));
        let name = (first.event_type().unwrap(), first.event_action());
        assert!(matches!(name, ("thing.happened", _) | ("thing", Some("happened"))), "{provider}");
        if facts.event_id.is_some() && provider.name() != "wix" {
            assert_ne!(first.event_id(), second.event_id(), "{provider}");
        }
        if !Sample::names(&provider).is_empty() {
            assert_eq!(parse_as_its_type(first), Ok(()), "{provider}");
        }
    }
}

#[test]
fn a_field_can_be_set_in_a_form_and_in_the_json_that_one_holds() {
    let slack = signer(Provider::slack());
    for (event, path, pointer) in
        [("/deploy", "text", "/text"), ("block_actions", "user.id", "/user/id")]
    {
        let delivery = deliver(&slack, slack.sample(event).set(path, "a&b"));
        assert!(!delivery.body().starts_with(b"{"));
        assert_eq!(delivery.parse::<serde_json::Value>().unwrap().pointer(pointer).unwrap(), "a&b");
    }
}

/// Returns a delivery of each listed sample of the providers that this build has.
fn all_samples() -> Vec<(Signer, Delivery)> {
    let mut all = Vec::new();
    for provider in Provider::all().into_iter().filter(|p| !Sample::names(p).is_empty()) {
        let signer = signer(provider.clone());
        for event in Sample::names(&provider) {
            all.push((signer.clone(), deliver(&signer, signer.sample(&event))));
        }
    }
    all
}

#[test]
fn every_typed_object_has_a_sample_whose_values_it_keeps() {
    let mut types = BTreeSet::new();
    for typed in all_samples().iter().filter_map(|(_, delivery)| check_typed(delivery)) {
        assert!(typed.values > 0, "{}", typed.type_name);
        types.insert(typed.type_name);
    }
    // Stripe has 12 types, GitHub 16, Shopify 10, Slack 4 and PayPal 3.
    assert_eq!(types.len(), if cfg!(feature = "x509") { 45 } else { 42 }, "{types:#?}");
}

/// Asserts that an event is unchanged when what it serializes is delivered with the same headers.
fn assert_delivers_back<T>(mut signer: Signer, delivery: Delivery)
where
    T: FromDelivery + Serialize + PartialEq + Debug,
{
    for (name, value) in delivery.headers() {
        let is_metadata = ["x-github-", "x-shopify-"].iter().any(|p| name.as_str().starts_with(p));
        if is_metadata && name != "x-shopify-hmac-sha256" {
            signer = signer.header(name.as_str(), value.to_str().unwrap());
        }
    }
    let is_slash_command = delivery.event_type().is_some_and(|name| name.starts_with('/'));
    let event = T::from_delivery(delivery).unwrap();
    let body = if is_slash_command {
        serde_urlencoded::to_string(&event).unwrap()
    } else {
        serde_json::to_string(&event).unwrap()
    };
    let (parts, body) = split(signer.sign(body).unwrap()).now_or_never().unwrap();
    let again = signer.verifier().build().unwrap().verify_delivery(parts, body).unwrap();
    assert_eq!(T::from_delivery(again).unwrap(), event);
}

fn assert_parses_back<T: DeserializeOwned + Serialize + PartialEq + Debug>(delivery: &Delivery) {
    assert_reads_back(&delivery.parse::<T>().unwrap());
}

#[test]
fn what_an_event_serializes_reads_back_equal() {
    for (signer, delivery) in all_samples() {
        match delivery.provider().name() {
            "app_store" => assert_parses_back::<app_store::Event>(&delivery),
            "aws_sns" => {
                assert_parses_back::<aws_sns::Event>(&delivery);
                assert_delivers_back::<aws_sns::SesEvent>(signer, delivery);
            }
            "github" => assert_delivers_back::<github::Event>(signer, delivery),
            "google_pubsub" => assert_parses_back::<google_pubsub::Event>(&delivery),
            "mecash" => assert_parses_back::<mecash::Event>(&delivery),
            "monei" => assert_delivers_back::<monei::Event>(signer, delivery),
            "mutopay" => assert_parses_back::<mutopay::Event>(&delivery),
            "paypal" => assert_parses_back::<paypal::Event>(&delivery),
            "shopify" => assert_delivers_back::<shopify::Event>(signer, delivery),
            "slack" => assert_delivers_back::<slack::Event>(signer, delivery),
            "stripe" => assert_delivers_back::<stripe::AnyEvent>(signer, delivery),
            "wix" => assert_delivers_back::<wix::Event>(signer, delivery),
            "zevpay" => assert_delivers_back::<zevpay::AnyEvent>(signer, delivery),
            other => panic!("{other} has no typed events"),
        }
    }
}
