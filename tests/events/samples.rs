//! The samples of `testing`.

use axum_webhooks::{
    Delivery, FromDelivery, Provider,
    events::*,
    testing::{Sample, Signer},
};
use futures_util::FutureExt;

use crate::common::{signer, split};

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
    assert!(parsed >= if cfg!(feature = "all-providers") { 98 } else { 84 }, "{parsed}");
}

#[test]
fn any_other_type_of_any_preset_is_where_its_definition_says() {
    for provider in Provider::all() {
        let (signer, facts) = (signer(provider.clone()), provider.facts());
        // SNS signs only the three types that it has.
        if facts.event_type.is_none() || provider.name() == "aws_sns" {
            deliver(&signer, signer.usual_sample());
            continue;
        }
        let [first, second] = [(); 2].map(|()| deliver(&signer, signer.sample("thing.happened")));
        assert_eq!(first.event_type(), Some("thing.happened"), "{provider}");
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
