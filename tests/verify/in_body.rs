//! Signatures and tokens inside the body.

use axum::http::header::CONTENT_TYPE;
use axum_webhooks::{Delivery, Error, Provider, Verifier, WebhookLayer, provider::BodyCoverage};
use serde_json::{Value, json};

use crate::{
    common::{Logs, send, signed, signer, vectors::Case},
    support::*,
};

const DUPLICATE_FIELD: Error =
    Error::MalformedBody("a checked field appears twice, or also under a similar name");
const UNREADABLE: Error = Error::MalformedBody("it is not in the provider's format");
const AMBIGUOUS: Error = Error::MalformedBody("a signed field does not have the provider's format");
const NO_CREDENTIAL: Error = Error::MalformedBody("it holds no signature or token");

/// Verifies the preset's first vector after changing its body.
fn with(provider: &str, change: impl FnOnce(&str) -> String) -> Result<Delivery, Error> {
    let case = Case::first_of(provider);
    let body = change(case.body.as_ref().unwrap());
    case.verifier(provider).unwrap().verify_delivery(case.request().0, body.into())
}

fn replacing(provider: &str, old: &str, new: &str) -> Option<Error> {
    let replace = |body: &str| {
        assert!(body.contains(old), "{old}");
        body.replacen(old, new, 1)
    };
    with(provider, replace).err()
}

#[test]
fn no_second_value_gets_past_the_check() {
    let before =
        |member: &str, extra: &str| replacing("adyen", member, &format!("{extra},{member}"));
    for extra in [
        r#""success":"false""#,
        r#""success":null"#,
        r#""succ\u0065ss":"false""#,
        r#""Success":"false""#,
        r#""\u017fuccess":"false""#,
        r#""event_code":"REFUND""#,
        r#""OriginalReference":"other""#,
        r#""amount":{"value":1}"#,
    ] {
        assert_eq!(before(r#""reason""#, extra), Some(DUPLICATE_FIELD), "{extra}");
    }
    assert_eq!(before(r#""currency""#, r#""value":1"#), Some(DUPLICATE_FIELD));
    assert_eq!(
        before(r#""NotificationRequestItem""#, r#""notificationRequestItem":{}"#),
        Some(DUPLICATE_FIELD)
    );
    assert_eq!(before(r#""live""#, r#""notificationItems":[]"#), Some(DUPLICATE_FIELD));
    assert_eq!(before(r#""reason""#, r#""originalReference":"other""#), Some(Error::Mismatch));
    assert_eq!(before(r#""reason""#, r#""originalReference":null,"note":"\ud800""#), None);

    let compound = Error::MalformedBody("a checked field is an object or an array");
    assert_eq!(before(r#""reason""#, r#""originalReference":["other"]"#), Some(compound));
    let amount = r#"{"value":1250,"currency":"EUR"}"#;
    assert_eq!(replacing("adyen", amount, r#"[1250,"EUR"]"#), Some(UNREADABLE));
    assert_eq!(replacing("figma", "{", r#"{"passcode":"other","#), Some(DUPLICATE_FIELD));
    for provider in ["adyen", "figma", "microsoft_graph", "midtrans"] {
        assert_eq!(with(provider, |body| format!("{body}{{}}")).err(), Some(UNREADABLE));
    }
}

#[test]
fn every_item_of_a_batch_is_checked() {
    for (provider, path) in [("adyen", "notificationItems"), ("microsoft_graph", "value")] {
        let items = |change: fn(Value) -> Value| {
            let first = |body: &str| serde_json::from_str::<Value>(body).unwrap()[path][0].take();
            with(provider, |body| json!({ path: change(first(body)) }).to_string()).err()
        };
        assert_eq!(items(|item| json!([item, item])), None);
        assert_eq!(items(|item| json!([item, {}])), Some(NO_CREDENTIAL));
        assert_eq!(items(|item| json!([{}, item])), Some(NO_CREDENTIAL));
        assert_eq!(items(|item| json!([item, null])), Some(UNREADABLE));
        assert_eq!(items(|item| json!([[item]])), Some(UNREADABLE));
        assert_eq!(items(|item| item), Some(UNREADABLE));
        assert_eq!(items(|_| json!([])), Some(Error::MalformedBody("its batch is empty")));
        assert_eq!(items(|_| Value::Null), Some(Error::MalformedBody("it has no batch")));
    }
}

#[test]
fn text_cannot_move_between_signed_fields() {
    let signer = signer(Provider::adyen());
    let item = json!({ "merchantAccountCode": "Shop", "merchantReference": "a:b" });
    let (parts, body) = signed(
        &signer,
        json!({ "notificationItems": [{ "NotificationRequestItem": item }] }).to_string(),
    );
    let verifier = signer.verifier().build().unwrap();
    verifier.verify(&parts, &body).unwrap();
    let moved = str::from_utf8(&body).unwrap().replace("a:b", "b").replace("Shop", "Shop:a");
    assert_eq!(verifier.verify(&parts, moved.as_bytes()).err(), Some(AMBIGUOUS));

    let genuine = r#""200","order_id":"order-1001","gross_amount":"10000.00""#;
    for moved in [
        r#""001","order_id":"order-10012","gross_amount":"0000.00""#,
        r#""2001","order_id":"order-1001","gross_amount":"0000.00""#,
        r#""","order_id":"order-1001","gross_amount":"20010000.00""#,
    ] {
        assert_eq!(replacing("midtrans", genuine, moved), Some(AMBIGUOUS));
    }
    let time = Error::MalformedBody("the field for its time is missing or invalid");
    let moved = replacing("mailgun", r#""1700000000","token":""#, r#""170000000","token":"0"#);
    assert_eq!(moved, Some(time));
}

#[test]
fn a_delivery_says_whether_its_type_and_id_are_signed() {
    let mut cases = vec![
        ("adyen", BodyCoverage::Partial, Some("AUTHORISATION"), true),
        ("midtrans", BodyCoverage::Partial, Some("settlement"), false),
        ("mailgun", BodyCoverage::Nothing, Some("delivered"), false),
        ("figma", BodyCoverage::Nothing, Some("FILE_UPDATE"), false),
    ];
    if cfg!(feature = "all-providers") {
        cases.push(("braintree", BodyCoverage::Partial, Some("subscription_went_past_due"), true));
        cases.push(("dropbox_sign", BodyCoverage::Partial, Some("signature_request_signed"), true));
    }
    for (provider, coverage, kind, is_signed) in cases {
        let delivery = with(provider, str::to_owned).unwrap();
        assert_eq!(
            (delivery.body_coverage(), delivery.event_type(), delivery.is_event_type_signed()),
            (coverage, kind, is_signed),
        );
        assert!(!delivery.is_event_id_signed());
    }
}

#[tokio::test]
async fn a_body_is_searched_only_within_the_providers_limit() {
    let (logs, _guard) = Logs::capture(tracing::Level::WARN);
    let acme = Provider::builder("acme").token_field("token").body_limit(32).build().unwrap();
    let app = app(WebhookLayer::new(verifier(acme)).body_limit(64));
    for (len, expected) in [(32, (202, "")), (33, (401, "body_malformed"))] {
        let body = format!("{:len$}", json!({ "token": SECRET }).to_string());
        assert_eq!(outcome(&send(&app, request("/hook", &[], body)).await), expected);
    }
    assert_eq!(logs.lines_with("`body_limit` is above").len(), 1);
}

#[tokio::test]
async fn a_secret_in_the_body_stays_out_of_the_log_and_the_diagnosis() {
    let (logs, _guard) = Logs::capture(tracing::Level::TRACE);
    let app = app(WebhookLayer::new(verifier(Provider::figma())).diagnose());
    for passcode in [SECRET.to_owned(), format!("{SECRET} ")] {
        send(&app, request("/hook", &[], json!({ "passcode": passcode }).to_string())).await;
    }
    assert!(logs.text().contains("secret_whitespace") && !logs.text().contains(SECRET));
}

fn mailguns_fields() -> [(&'static str, String); 4] {
    let signature = hex_mac(format!("{NOW}token-1"));
    [
        ("subject", "a&b".into()),
        ("timestamp", NOW.to_string()),
        ("token", "token-1".into()),
        ("signature", signature),
    ]
}

fn multipart(parts: &[(&str, String)]) -> String {
    let part = |(name, text): &(&str, String)| {
        format!("--edge\r\nContent-Disposition: form-data; name={name}\r\n\r\n{text}\r\n")
    };
    parts.iter().map(part).chain(["--edge--\r\n".to_owned()]).collect()
}

fn deliver(verifier: &Verifier, content_type: &str, body: String) -> Result<Value, Error> {
    let (parts, _) = request("/hook", &[(CONTENT_TYPE.as_str(), content_type)], ()).into_parts();
    Ok(verifier.verify_delivery(parts, body.into())?.parse().unwrap())
}

#[test]
fn mailguns_mail_comes_as_a_form_and_a_subaccounts_event_with_a_second_signature() {
    let mailgun = verifier(Provider::mailgun());
    let form =
        form_urlencoded::Serializer::new(String::new()).extend_pairs(mailguns_fields()).finish();
    assert_eq!(deliver(&mailgun, "", form.clone()).unwrap()["subject"], "a&b");
    assert_eq!(deliver(&mailgun, "", form + "&tok%65n=2").err(), Some(Error::Mismatch));

    let file = (r#""file"; filename="a""#, "-".repeat(3 * MIB));
    let mail = multipart(&[&[file], &mailguns_fields()[..]].concat());
    match deliver(&mailgun, "", mail) {
        Ok(fields) => assert_eq!((&fields["subject"], fields.get("file")), (&json!("a&b"), None)),
        Err(error) => {
            assert!(!cfg!(feature = "multipart") && error.to_string().contains("feature"))
        }
    }

    let [subject, time, token, signature] = mailguns_fields();
    let long_head = format!("a; b={}", "c".repeat(8 * KIB));
    for odd in [(r#"token; filename="a""#, token.1.clone()), (&long_head, String::new())] {
        let rest = if odd.1.is_empty() { token.clone() } else { subject.clone() };
        assert!(
            deliver(&mailgun, "", multipart(&[odd, rest, time.clone(), signature.clone()]))
                .is_err()
        );
    }

    let mut fields = Value::from_iter(mailguns_fields());
    fields["parent-signature"] =
        std::mem::replace(&mut fields["signature"], hex_mac("other").into());
    deliver(&mailgun, "", json!({ "signature": fields }).to_string()).unwrap();
}

#[test]
fn with_forms_enabled_no_other_field_passes_for_a_signed_one() {
    const FORM: &str = "Application/X-WWW-Form-URLEncoded";
    let acme = Provider::builder("acme").signature_field("mac").signs("{field:data.id}");
    let acme = verifier(acme.event_id_field("data.id").sends_forms().build().unwrap());
    let json = json!({ "data": { "id": "1" }, "mac": hex_mac("1"), "note": "&id=2&" }).to_string();
    assert!(deliver(&acme, "", json.clone()).is_ok() && deliver(&acme, FORM, json).is_err());

    let (parts, _) = request("/hook", &[("content-type", FORM)], ()).into_parts();
    let form = format!("id=1&mac={}&data.id=2", hex_mac("1"));
    assert!(!acme.verify_delivery(parts, form.into()).unwrap().is_event_id_signed());
}

#[cfg(feature = "multipart")]
#[test]
fn dropbox_signs_handler_finds_no_other_json_than_the_checked_one() {
    const LABEL: &str = "multipart/form-data; boundary=edge";
    let sign = verifier(Provider::dropbox_sign());
    let event = json!({ "event_time": "1700000000", "event_type": "a", "event_hash": hex_mac("1700000000a") });
    let json = || json!({ "event": event }).to_string();
    assert_eq!(deliver(&sign, LABEL, multipart(&[("json", json())])).unwrap()["event"], event);
    for duplicate in ["json", "JSON", r#"json; filename="a""#] {
        let body = multipart(&[("json", json()), (duplicate, "{}".into())]);
        assert_eq!(deliver(&sign, LABEL, body).err(), Some(UNREADABLE));
    }
    let mislabelled = Some(Error::MalformedBody("its boundary is not the one in `Content-Type`"));
    for (label, body) in [
        ("multipart/form-data; boundary=other", multipart(&[("json", json())])),
        ("application/x-www-form-urlencoded", multipart(&[("json", json())])),
        (LABEL, json()),
    ] {
        assert_eq!(deliver(&sign, label, body).err(), mislabelled);
    }
    let many = [vec![("note", String::new()); 1000], vec![("json", json())]].concat();
    assert_eq!(deliver(&sign, LABEL, multipart(&many)).err(), Some(UNREADABLE));
    deliver(&sign, LABEL, multipart(&many[1..])).unwrap();
}

#[cfg(feature = "sha1")]
#[test]
fn braintree_takes_one_payload_and_any_of_its_signatures() {
    assert_eq!(
        with("braintree", |body| format!("{body}&bt_payload=PGEvPg")).err(),
        Some(DUPLICATE_FIELD)
    );
    assert_eq!(replacing("braintree", "bt_signature=", "bt_signature=other%7C00%26"), None);
}

#[cfg(feature = "sha1")]
#[test]
fn braintrees_body_is_searched_within_its_limit_and_can_be_signed_again() {
    let padded = |len: usize| {
        with("braintree", |body| format!("{body}&a={}", "b".repeat(len - body.len() - 3))).is_ok()
    };
    assert_eq!([8 * MIB, 8 * MIB + 1].map(padded), [true, false]);

    let signer = signer(Provider::braintree());
    let (_, body) = signed(&signer, "<notification/>");
    assert_eq!(signed(&signer, &body).1, body);
}

#[cfg(feature = "multipart")]
#[test]
fn a_boundary_has_up_to_70_bytes_and_every_parts_headers_up_to_8_kib() {
    let mailgun = verifier(Provider::mailgun());
    for (len, is_read) in [(70, true), (71, false)] {
        let body = multipart(&mailguns_fields()).replace("edge", &"e".repeat(len));
        assert_eq!(deliver(&mailgun, "", body).is_ok(), is_read, "{len}");
    }
    for (len, is_read) in [(7 * KIB, true), (8 * KIB, false)] {
        let head = format!("last; a={}", "b".repeat(len));
        let fields = mailguns_fields().to_vec();
        let notes = vec![("note", String::new()); 995];
        let body = multipart(&[fields, notes, vec![(&head, String::new())]].concat());
        assert_eq!(deliver(&mailgun, "", body).is_ok(), is_read, "{len}");
    }
}

#[test]
fn a_form_content_type_is_harmless_if_the_provider_sends_no_forms() {
    let body = json!({ "passcode": SECRET }).to_string();
    deliver(&verifier(Provider::figma()), "application/x-www-form-urlencoded", body).unwrap();
}

#[test]
fn redacting_takes_a_token_out_of_a_body_and_leaves_a_signature() {
    for (provider, is_token) in [(Provider::figma(), true), (Provider::adyen(), false)] {
        let (mut parts, body) = signed(&signer(provider.clone()), "{}");
        let shown = axum_webhooks::diagnose::redact(&provider, &mut parts, &body);
        let expected = if is_token { br#"{"passcode":"[redacted]"}"# } else { &*body };
        assert_eq!((&*shown, provider.facts().sends_secret), (expected, is_token));
    }
}
