//! Tests tokens that are validly signed but have one other defect.

use std::time::Duration;

use axum_webhooks::Error::{self, InvalidToken, TooNew, TooOld};
use serde_json::{Value, json};

use crate::{
    common::{at, vectors::Case},
    fixtures::{RSA, base64url, changed, from_base64url, rs256, rsa_jwk, segment},
    support::{NOW, Receiver, error, genuine},
};

const GOOGLE: &str = "google_pubsub";
const UNREADABLE: Option<Error> = Some(InvalidToken("lacks a claim, or has one of the wrong type"));
const NO_JWS: Option<Error> = Some(InvalidToken("is not a compact JWS"));

async fn with_claims(provider: &str, claims: Value) -> Option<Error> {
    error(provider, &genuine(provider).with_token(json!({}), claims)).await
}

async fn with_line(change: impl FnOnce(&str) -> String) -> Option<Error> {
    let case = genuine(GOOGLE);
    error(GOOGLE, &case.with_header("authorization", &change(case.header("authorization")))).await
}

#[tokio::test]
async fn a_lifetime_has_five_minutes_of_leeway_at_both_ends() {
    let skew = Duration::from_secs;
    for provider in [GOOGLE, "bot_framework"] {
        let start = if provider == GOOGLE { "iat" } else { "nbf" };
        for (from, until, expected) in [
            (NOW - 3900, NOW - 300, None),
            (NOW - 3901, NOW - 301, Some(TooOld { skew: skew(3901) })),
            (NOW + 300, NOW + 3900, None),
            (NOW + 301, NOW + 3901, Some(TooNew { skew: skew(301) })),
        ] {
            assert_eq!(with_claims(provider, json!({ start: from, "exp": until })).await, expected);
        }
    }
    let later = with_claims(GOOGLE, json!({ "nbf": NOW + 301 })).await;
    assert_eq!(later, Some(TooNew { skew: skew(301) }));
}

#[tokio::test]
async fn a_claim_that_is_missing_or_of_another_type_is_refused() {
    for claims in [
        json!({ "exp": null }),
        json!({ "iat": null }),
        json!({ "exp": "1800000000" }),
        json!({ "exp": u64::MAX }),
        json!({ "aud": null }),
        json!({ "aud": ["https://example.com/hook", "https://example.net/"] }),
        json!({ "email": null }),
        json!({ "email_verified": null }),
        json!({ "email_verified": "true" }),
    ] {
        assert_eq!(with_claims(GOOGLE, claims.clone()).await, UNREADABLE, "{claims}");
    }
    assert_eq!(with_claims("bot_framework", json!({ "serviceurl": null })).await, UNREADABLE);
}

#[tokio::test]
async fn googles_token_has_its_issuer_a_verified_email_and_less_than_a_day() {
    for (claims, reason) in [
        (json!({ "iss": "accounts.google.com" }), None),
        (json!({ "iss": null }), Some("has another issuer")),
        (json!({ "email_verified": false }), Some("has an email address that is not verified")),
        (json!({ "iat": NOW, "exp": NOW + 86_399 }), None),
        (json!({ "iat": NOW, "exp": NOW + 86_400 }), Some("lives for a day or more")),
    ] {
        assert_eq!(with_claims(GOOGLE, claims).await, reason.map(InvalidToken));
    }
}

#[tokio::test]
async fn a_tolerance_holds_for_the_time_of_issue() {
    let case = genuine(GOOGLE).with_token(json!({}), json!({ "iat": NOW - 3000, "nbf": NOW }));
    let (parts, body) = case.request();
    let delivery = Receiver::new(GOOGLE, &case).verifier.verify_async(parts, body).await;
    assert_eq!(delivery.unwrap().signed_at(), Some(at(NOW - 3000)));
    let strict =
        Receiver::with(GOOGLE, &case, |builder| builder.tolerance(Duration::from_secs(60)));
    assert_eq!(strict.error(&case).await, Some(TooOld { skew: Duration::from_secs(3000) }));
}

#[tokio::test]
async fn the_header_chooses_neither_the_algorithm_nor_the_key() {
    let with_header = |header| genuine(GOOGLE).with_token(header, json!({}));
    let critical = with_header(json!({ "crit": ["b64"], "b64": false }));
    assert_eq!(error(GOOGLE, &critical).await, Some(InvalidToken("has a critical extension")));
    for alg in ["RS512", "rs256", "PS256"] {
        let expected = InvalidToken("names another algorithm than the provider's");
        assert_eq!(error(GOOGLE, &with_header(json!({ "alg": alg }))).await, Some(expected));
    }
    let own_key = with_header(json!({ "jwk": rsa_jwk("ours"), "x5u": "https://example.net/" }));
    assert_eq!(Receiver::of(GOOGLE).0.error(&own_key).await, Some(Error::UnknownKey));
}

#[tokio::test]
async fn a_token_has_three_segments_and_a_bounded_size() {
    let malformed = Some(Error::MalformedHeader("authorization".parse().unwrap()));
    assert_eq!(with_line(|line| line.replace("Bearer ", "bEARER  ")).await, None);
    assert_eq!(with_line(|line| line.replace("Bearer ", "Basic  ")).await, malformed);
    assert_eq!(with_line(|_| "Bear".into()).await, malformed);
    assert_eq!(with_line(|line| format!("{line}.")).await, NO_JWS);
    assert_eq!(with_line(|line| line.replacen('.', "", 1)).await, NO_JWS);
    assert_eq!(with_line(|line| format!("{line}*")).await, NO_JWS);
    let cut = with_line(|line| format!("{}.AAAA", line.rsplit_once('.').unwrap().0)).await;
    assert_eq!(cut, Some(InvalidToken("has a signature of the wrong length")));
    assert_eq!(with_line(|_| format!("Bearer {}", "a".repeat(16_384))).await, NO_JWS);
    assert_eq!(with_line(|_| format!("Bearer {}", "a".repeat(16_385))).await, malformed);
}

fn wix(header: Value, claims: Value) -> Case {
    let old = genuine("wix");
    let claims = changed(&segment(old.body.as_ref().unwrap(), 1), &claims);
    let mut case = old.with_body(rs256(&changed(&json!({ "alg": "RS256" }), &header), &claims));
    case.secrets = vec![RSA.public_key_pem()];
    case
}

#[tokio::test]
async fn a_token_in_the_body_has_a_bounded_header_and_must_expire() {
    // The JSON around the padding has 22 bytes, and 12,288 bytes are 16 KiB in base64.
    let padded = |len: usize| wix(json!({ "x": "a".repeat(len - 22) }), json!({}));
    assert_eq!(error("wix", &padded(12_288)).await, None);
    assert_eq!(error("wix", &padded(12_289)).await, NO_JWS);
    assert_eq!(error("wix", &wix(json!({}), json!({ "exp": null }))).await, UNREADABLE);
    assert_eq!(error("wix", &wix(json!({}), json!({ "iss": "wix.com" }))).await, None);
}

#[tokio::test]
async fn a_detached_signature_never_authenticates_a_payload_between_its_dots() {
    let name = "fireblocks-webhook-signature";
    let case = genuine("fireblocks");
    let payload = format!(".{}.", base64url(case.body.as_ref().unwrap()));
    let attached = case.with_header(name, &case.header(name).replace("..", &payload));
    for case in [attached.with_body(""), attached] {
        assert_eq!(
            error("fireblocks", &case).await,
            Some(InvalidToken("has a payload of its own"))
        );
    }
}

#[tokio::test]
async fn a_key_with_endorsements_signs_only_for_those_channels() {
    let other_channel = genuine("bot_framework").with_fields(json!({ "channelId": "slack" }));
    let expected = InvalidToken("has a key that is not endorsed for this channel");
    assert_eq!(error("bot_framework", &other_channel).await, Some(expected));
    assert_eq!(error("bot_framework", &other_channel.with_token(json!({}), json!({}))).await, None);
}

#[tokio::test]
async fn an_ecdsa_signature_is_valid_with_either_s() {
    let case = genuine("plaid");
    let (signed, signature) = case.header("plaid-verification").rsplit_once('.').unwrap();
    let signature = p256::ecdsa::Signature::from_slice(&from_base64url(signature)).unwrap();
    let negated = p256::ecdsa::Signature::from_scalars(signature.r(), -signature.s()).unwrap();
    let token = format!("{signed}.{}", base64url(negated.to_bytes()));
    assert_eq!(error("plaid", &case.with_header("plaid-verification", &token)).await, None);
}
