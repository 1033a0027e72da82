//! Tests SNS's signed body and its subscription confirmation.

use std::time::Duration;

use axum_webhooks::{Error, WebhookLayer};
use serde_json::{Value, json};

use crate::{
    common::{send, vectors::Case},
    fixtures::{base64, changed, rsa_certificate, rsa_signature},
    host::{DOWN, Fault, response},
    support::{HANDLED, Receiver, UNAVAILABLE, app, case, error, genuine, outcome, pass, request},
};

const SNS: &str = "aws_sns";
const CONFIRMED: (u16, &str) = (200, "");
const MALFORMED: Option<Error> = Some(Error::MalformedBody("it is not a signed SNS message"));

fn sign(case: &Case, changes: Value) -> Case {
    let mut body = changed(&case.json(), &changes);
    let names = [
        "Message",
        "MessageId",
        "Subject",
        "SubscribeURL",
        "Timestamp",
        "Token",
        "TopicArn",
        "Type",
    ];
    let line = |name: &&str| Some(format!("{name}\n{}\n", body[name].as_str()?));
    body["Signature"] =
        base64(rsa_signature(&names.iter().filter_map(line).collect::<String>())).into();
    body["SignatureVersion"] = "2".into();
    let mut case = case.with_body(body);
    let certificate = case.fetches.iter_mut().find(|(url, _)| url.ends_with(".pem")).unwrap().1;
    *certificate = rsa_certificate("sns.amazonaws.com");
    case
}

/// Returns a notification that is signed with the test's key.
pub fn signed(changes: Value) -> Case {
    sign(&genuine(SNS), changes)
}

fn confirmation() -> Case {
    case(SNS, "subscription_confirmation")
}

async fn handler_body(case: &Case) -> Value {
    let reply = Receiver::new(SNS, case).reply(case).await;
    assert_eq!(outcome(&reply), HANDLED);
    serde_json::from_str(&reply.text).unwrap()
}

#[tokio::test]
async fn the_handler_gets_the_signed_fields_alone() {
    let case = signed(json!({ "Subject": "Caf\u{e9} \"1\"", "Message": "a\nb\\" }));
    let gone = json!({ "Signature": null, "SignatureVersion": null, "SigningCertURL": null, "UnsubscribeURL": null });
    let expected = changed(&case.json(), &gone);
    let attributes = json!({ "MessageAttributes": { "a": { "Type": "String", "Value": "b" } } });
    let added = changed(&attributes, &json!({ "Token": "a", "SubscribeURL": "b", "Admin": true }));
    let padded = case.with_fields(added);
    assert_eq!(handler_body(&padded).await, expected);
    let keeping = padded.with_setting("message_attributes", "keep");
    assert_eq!(handler_body(&keeping).await, changed(&expected, &attributes));
}

#[tokio::test]
async fn an_empty_subject_is_signed_and_a_null_one_is_not() {
    assert_eq!(error(SNS, &signed(json!({ "Subject": "" }))).await, None);
    let without = signed(json!({}));
    let mut body = without.json();
    body["Subject"] = Value::Null;
    assert_eq!(error(SNS, &without.with_body(body)).await, None);
    assert_eq!(
        error(SNS, &without.with_fields(json!({ "Subject": "" }))).await,
        Some(Error::Mismatch)
    );
}

#[tokio::test]
async fn no_field_can_swallow_its_neighbour_or_appear_twice() {
    let case = signed(json!({ "MessageId": "1", "Subject": "Paid" }));
    let line_break = Some(Error::MalformedBody("a field other than `Message` has a line break"));
    let moved = case.with_fields(json!({ "MessageId": "1\nSubject\nPaid", "Subject": null }));
    assert_eq!(error(SNS, &moved).await, line_break);
    assert_eq!(error(SNS, &signed(json!({ "Subject": "a\rb" }))).await, line_break);

    let text = case.body.clone().unwrap();
    for duplicate in [r#"{"Message":"other","#, r#"{"Messag\u0065":"other","#] {
        assert_eq!(error(SNS, &case.with_body(text.replacen('{', duplicate, 1))).await, MALFORMED);
    }
    for changes in [
        json!({ "Message": 1 }),
        json!({ "Type": "SubscriptionConfirmation" }),
        json!({ "Timestamp": "now" }),
    ] {
        assert_eq!(error(SNS, &signed(changes)).await, MALFORMED);
    }
    let unknown =
        Some(Error::MalformedBody("its `Type` is neither a notification nor a confirmation"));
    assert_eq!(error(SNS, &signed(json!({ "Type": "Other" }))).await, unknown);
}

#[tokio::test(start_paused = true)]
async fn the_reply_waits_for_the_confirmation() {
    let receiver = Receiver::new(SNS, &confirmation());
    receiver.host.delay(Duration::from_secs(2));
    let start = tokio::time::Instant::now();
    assert_eq!((receiver.send(&confirmation()).await, start.elapsed().as_secs()), (CONFIRMED, 4));
}

#[tokio::test]
async fn a_failed_confirmation_gives_503_and_does_not_print_the_token() {
    let faults: [Fault; 4] = [
        DOWN,
        |_| response(403, ""),
        |_| response(302, ""),
        |request| Err(format!("cannot get {}", request.uri()).into()),
    ];
    let receiver = Receiver::new(SNS, &confirmation());
    assert_eq!(receiver.send(&genuine(SNS)).await, HANDLED);
    for fault in faults {
        receiver.host.fault(Some(fault));
        let reply = receiver.reply(&confirmation()).await;
        assert_eq!(outcome(&reply), UNAVAILABLE);
        let cause = reply.rejection.unwrap().to_string();
        assert!(cause.contains("could not be confirmed") && !cause.contains("ab12"), "{cause}");
    }
    receiver.host.fault(None);
    assert_eq!(receiver.send(&confirmation()).await, CONFIRMED);
}

#[tokio::test]
async fn the_answer_to_a_confirmation_has_a_size_limit() {
    let answers: [(Fault, _); 2] = [
        (|_| response(200, " ".repeat(64 << 10)), CONFIRMED),
        (|_| response(200, " ".repeat((64 << 10) + 1)), UNAVAILABLE),
    ];
    for (answer, expected) in answers {
        let receiver = Receiver::new(SNS, &confirmation());
        assert_eq!(receiver.send(&genuine(SNS)).await, HANDLED);
        receiver.host.fault(Some(answer));
        assert_eq!(receiver.send(&confirmation()).await, expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_replayed_confirmation_causes_few_calls() {
    let case = confirmation();
    let receiver = Receiver::new(SNS, &confirmation());
    for _ in 0..50 {
        receiver.send(&case).await;
    }
    assert_eq!(receiver.host.calls(), 1 + 6);
    pass(5).await;
    assert_eq!(receiver.send(&case).await, CONFIRMED);
}

#[tokio::test]
async fn the_confirmations_url_is_rebuilt_at_the_topics_host() {
    const ORIGIN: &str = "https://sns.us-east-1.amazonaws.com";
    let elsewhere = Some(Error::MalformedBody("it cannot be confirmed at its topic's host"));
    for changes in [
        json!({ "SubscribeURL": "https://example.net/" }),
        json!({ "SubscribeURL": format!("{ORIGIN}.example.net/") }),
        json!({ "Token": "" }),
    ] {
        assert_eq!(error(SNS, &sign(&confirmation(), changes)).await, elsewhere);
    }
    let odd = json!({ "SubscribeURL": format!("{ORIGIN}/?Action=Publish"), "Token": "a&Action=b" });
    let odd = sign(&confirmation(), odd);
    let receiver = Receiver::new(SNS, &odd);
    receiver.send(&odd).await;
    let query = "Action=ConfirmSubscription&TopicArn=arn:aws:sns:us-east-1:111111111111:orders";
    assert_eq!(receiver.host.urls()[1], format!("{ORIGIN}/?{query}&Token=a%26Action%3Db"));
}

#[tokio::test]
async fn nothing_else_is_confirmed() {
    let forged = confirmation().with_fields(json!({ "Token": "cd34" }));
    let leaving = sign(&confirmation(), json!({ "Type": "UnsubscribeConfirmation" }));
    for (case, answers, status) in
        [(forged, true, 401), (leaving, true, 202), (confirmation(), false, 202)]
    {
        let Receiver { verifier, host, .. } = Receiver::new(SNS, &case);
        let app = app(WebhookLayer::new(verifier).answer_handshakes(answers));
        let reply = send(&app, request(&case.with_fields(json!({ "Subject": "unsigned" })))).await;
        assert_eq!((reply.status.as_u16(), host.calls()), (status, 1));
        assert!(!reply.text.contains("unsigned"));
    }
}
