//! Tests public keys that are given as the secret, and those that are built in.

use axum_webhooks::{Error, Provider, Secret, Verifier};
use sha2::{Digest, Sha256};

use crate::{
    common::at,
    fixtures::{RSA, base64},
    support::{FORGED, HANDLED, NOW, Receiver, case, error, genuine},
};

#[tokio::test]
async fn a_key_is_read_however_it_was_pasted() {
    let mut case = genuine("wix");
    let pem = case.secrets[0].clone();
    let bare: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
    for text in [
        pem.replace('\n', "\r\n"),
        pem.replace('\n', ""),
        pem.replace('\n', " "),
        pem.replace('\n', r"\n"),
        pem.replace('\n', r"\r\n"),
        format!("\"{pem}\""),
        base64(&pem),
        bare.replace('+', "-").replace('/', "_"),
        bare,
    ] {
        case.secrets = vec![text];
        assert_eq!(error("wix", &case).await, None, "{:?}", case.secrets);
    }
}

#[test]
fn what_is_no_public_key_fails_at_start_up() {
    let pem = genuine("wix").secrets.remove(0);
    for (text, cause) in [
        (RSA.serialize_pem(), "is a private key"),
        (base64(RSA.serialized_der()), "is a private key"),
        (rcgen::KeyPair::generate().unwrap().public_key_pem(), "is not an RSA public key"),
        (pem.replacen(pem.lines().nth(3).unwrap(), "", 1), "is not an RSA public key"),
        ("my secret!".to_owned(), "is not a key in PEM or base64"),
        (String::new(), "is not an RSA public key"),
    ] {
        let error = Verifier::new(Provider::wix(), text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[tokio::test]
async fn a_given_certificate_takes_the_place_of_a_download() {
    for (name, expected) in [
        ("plain_crc_above_i32", None),
        ("one_byte_changed", Some(Error::Mismatch)),
        ("expired_certificate", Some(Error::CertificateExpired)),
    ] {
        let mut case = case("paypal", name);
        case.secrets.extend(case.fetches.values().cloned());
        let receiver = Receiver::new("paypal", &case);
        assert_eq!((receiver.error(&case).await, receiver.host.calls()), (expected, 0));
    }
}

#[tokio::test]
async fn given_keys_rotate_like_secrets_and_keep_the_settings() {
    let (receiver, ours) = Receiver::of("wise");
    let other = Secret::from(RSA.public_key_pem());
    let key = Secret::from(&ours.secrets[0]);
    receiver.verifier.replace_secrets([other.clone()]).unwrap();
    assert_eq!(receiver.send(&ours).await, FORGED);
    receiver.verifier.replace_secrets([key.clone().expires_at(at(NOW))]).unwrap();
    assert_eq!(receiver.error(&ours).await, Some(Error::KeyExpired));

    receiver.verifier.replace_secrets([other, key.label("new")]).unwrap();
    let (parts, body) = ours.request();
    let verified = receiver.verifier.verify(&parts, &body).unwrap();
    assert_eq!((verified.key_index(), verified.key_label()), (1, Some("new")));
    assert_eq!(receiver.send(&ours).await, HANDLED);
    let theirs = case("wise", "another_customers_subscription");
    assert_eq!(receiver.error(&theirs).await, Some(Error::WrongReceiver("subscription_id")));
}

#[tokio::test]
async fn the_built_in_keys_are_the_published_ones() {
    for (file, fingerprint) in [
        ("apple_root_ca_g3", "63343abfb89a6a03ebb57e9b3f5fa7be7c4f5c756f3017b3a8c488c3653e9179"),
        ("kick", "407899e1bb8e86c10ecc032cd8c5d02f1180e8b3c58686ddfe1fb541d8a646aa"),
        ("wise_production", "e86411cd96968b70488a1c11dcd22907075dfd25299800578c405c9010a0834a"),
    ] {
        let path = format!("{}/src/presets/pem/{file}.pem", env!("CARGO_MANIFEST_DIR"));
        let pem = std::fs::read_to_string(path).unwrap();
        let text: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
        let der = base64::Engine::decode(&base64::prelude::BASE64_STANDARD, text).unwrap();
        assert_eq!(hex::encode(Sha256::digest(der)), fingerprint);
    }
    for provider in ["kick", "wise"] {
        let mut case = genuine(provider);
        case.secrets.clear();
        let (parts, body) = case.request();
        let without_fetch = Receiver::new(provider, &case).verifier.verify(&parts, &body);
        assert_eq!(without_fetch.err(), Some(Error::Mismatch));

        // After a mismatch, Kick's verifier asks whether the key has changed.
        let unchanged = serde_json::json!({
            "data": { "public_key": include_str!("../../src/presets/pem/kick.pem") }
        });
        let url = "https://api.kick.com/public/v1/public-key";
        case.fetches.insert(url.to_owned(), unchanged.to_string());
        assert_eq!(error(provider, &case).await, Some(Error::Mismatch));
    }
}
