//! Builds keys, tokens and certificates without using the crate's signer.

use std::sync::LazyLock;

use aws_lc_rs::{
    encoding::AsDer,
    rand::SystemRandom,
    rsa::{self, PublicKeyComponents},
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair as _},
};
use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD},
};
use rcgen::{CertificateParams, DnType, KeyPair, SigningKey, date_time_ymd};
use serde_json::{Value, json};

use crate::common::vectors::Case;

pub static RSA: LazyLock<KeyPair> = LazyLock::new(|| {
    let pkcs8 = rsa::KeyPair::generate(rsa::KeySize::Rsa2048).unwrap().as_der().unwrap();
    KeyPair::try_from(pkcs8.as_ref()).unwrap()
});

pub fn p256_key() -> KeyPair {
    KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap()
}

pub fn base64(bytes: impl AsRef<[u8]>) -> String {
    BASE64_STANDARD.encode(bytes)
}

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

pub fn from_base64url(text: &str) -> Vec<u8> {
    BASE64_URL_SAFE_NO_PAD.decode(text).unwrap()
}

pub fn rsa_signature(message: &str) -> Vec<u8> {
    RSA.sign(message.as_bytes()).unwrap()
}

pub fn rsa_jwk(kid: &str) -> Value {
    let pair = rsa::KeyPair::from_pkcs8(RSA.serialized_der()).unwrap();
    let PublicKeyComponents::<Vec<u8>> { n, e } = pair.public_key().into();
    json!({ "kty": "RSA", "kid": kid, "n": base64url(n), "e": base64url(e) })
}

fn jws(header: &Value, claims: &Value, sign: impl FnOnce(&str) -> Vec<u8>) -> String {
    let signed = format!("{}.{}", base64url(header.to_string()), base64url(claims.to_string()));
    format!("{signed}.{}", base64url(sign(&signed)))
}

pub fn rs256(header: &Value, claims: &Value) -> String {
    jws(header, claims, rsa_signature)
}

pub fn es256(key: &KeyPair, header: &Value, claims: &Value) -> String {
    let key = EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, key.serialized_der());
    jws(header, claims, |signed| {
        key.unwrap().sign(&SystemRandom::new(), signed.as_bytes()).unwrap().as_ref().to_vec()
    })
}

/// Decodes a token's header (index 0) or its claims (index 1).
pub fn segment(token: &str, index: usize) -> Value {
    let text = token.trim_start_matches("Bearer ").split('.').nth(index).unwrap();
    serde_json::from_slice(&from_base64url(text)).unwrap()
}

/// Returns `object` with the members of `changes` added. A null value removes the member.
pub fn changed(object: &Value, changes: &Value) -> Value {
    let mut members = object.as_object().unwrap().clone();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    members.into()
}

/// Returns parameters that are valid from the start of the first year to the start of the second.
pub fn certificate(name: &str, years: [i32; 2]) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name.push(DnType::CommonName, name);
    [params.not_before, params.not_after] = years.map(|year| date_time_ymd(year, 1, 1));
    params
}

pub fn rsa_certificate(name: &str) -> String {
    certificate(name, [2023, 2024]).self_signed(&*RSA).unwrap().pem()
}

impl Case {
    pub fn header(&self, name: &str) -> &str {
        &self.headers.iter().find(|(other, _)| other == name).unwrap().1
    }

    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let mut case = self.clone();
        case.headers.retain(|(other, _)| other != name);
        case.headers.push((name.to_owned(), value.to_owned()));
        case
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(self.body.as_ref().unwrap()).unwrap()
    }

    pub fn with_body(&self, body: impl ToString) -> Self {
        Self { body: Some(body.to_string()), ..self.clone() }
    }

    pub fn with_fields(&self, changes: Value) -> Self {
        self.with_body(changed(&self.json(), &changes))
    }

    pub fn with_setting(&self, name: &str, value: &str) -> Self {
        let mut case = self.clone();
        case.settings.insert(name.to_owned(), value.to_owned());
        case
    }

    /// Makes the key host serve `document` at all of its URLs.
    pub fn with_document(&self, document: impl ToString) -> Self {
        let mut case = self.clone();
        case.fetches.values_mut().for_each(|old| *old = document.to_string());
        case
    }

    /// Changes the `kid` of the token in the header `name`, and keeps the old signature.
    pub fn with_kid(&self, name: &str, kid: &str) -> Self {
        let line = self.header(name);
        let old = line.trim_start_matches("Bearer ").split('.').next().unwrap();
        let new = base64url(changed(&segment(line, 0), &json!({ "kid": kid })).to_string());
        self.with_header(name, &line.replace(old, &new))
    }

    /// Changes the bearer token and signs it with the test's key. The key host then serves only
    /// that key, with the id `ours`.
    pub fn with_token(&self, header: Value, claims: Value) -> Self {
        let old = self.header("authorization");
        let header = changed(&json!({ "alg": "RS256", "kid": "ours" }), &header);
        let token = rs256(&header, &changed(&segment(old, 1), &claims));
        let case = self.with_header("authorization", &format!("Bearer {token}"));
        case.with_document(json!({ "keys": [rsa_jwk("ours")] }))
    }
}
