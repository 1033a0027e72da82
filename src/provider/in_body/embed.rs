//! Writing the proof into a body, for a signer.

use axum::BoxError;
use http::{HeaderMap, HeaderValue, header::CONTENT_TYPE};
use serde_json::{Value, json};

use super::SignedFields;
use crate::{
    payload::{FORM, Format, encode_form, place_at, strict::name_in_a_form},
    scheme::{Head, Key},
};

const NO_OBJECT: &str = "its proof goes inside the body, which must be a JSON object";

/// Where a path is, within an item.
type Locate = fn(&str) -> &str;

impl SignedFields {
    pub(super) fn with_proofs(
        &self,
        head: &Head,
        body: &[u8],
        key: &Key,
    ) -> Result<(HeaderMap, Vec<u8>), BoxError> {
        let (content_type, body) = match Format::of(body, self.bodies.forms) {
            Format::Json(json) => {
                let mut json = serde_json::from_slice(&json).map_err(|_| NO_OBJECT)?;
                for item in self.items_in(&mut json).ok_or(NO_OBJECT)? {
                    self.prove(item, |path| path, head, key)?;
                }
                let json = serde_json::to_vec(&json)?;
                let plain = HeaderValue::from_static("application/json");
                self.quirks.wrap.map(|wrap| wrap(&json)).unwrap_or((plain, json))
            }
            Format::Form(form) => {
                let mut json = Value::from_iter(form_urlencoded::parse(&form));
                self.prove(&mut json, name_in_a_form, head, key)?;
                let fields = json.as_object().into_iter().flatten();
                (FORM, encode_form(fields.filter_map(|(name, text)| Some((name, text.as_str()?)))))
            }
            Format::Unsupported => return Err(NO_OBJECT.into()),
        };
        Ok((HeaderMap::from_iter([(CONTENT_TYPE, content_type)]), body))
    }

    /// A body that lacks its batch gains one, of one item.
    fn items_in<'j>(&self, json: &'j mut Value) -> Option<Vec<&'j mut Value>> {
        let items = match self.bodies.items.as_deref() {
            None => return Some(vec![json]),
            Some("") => json,
            Some(path) => place_at(json, path)?,
        };
        if items.is_null() {
            *items = json!([{}]);
        }
        Some(items.as_array_mut()?.iter_mut().collect())
    }

    fn prove(
        &self,
        item: &mut Value,
        locate: Locate,
        head: &Head,
        key: &Key,
    ) -> Result<(), BoxError> {
        let read =
            |item: &Value, path: &str| match locate(path).split('.').try_fold(item, Value::get) {
                None | Some(Value::Null) => String::new(),
                Some(Value::String(text)) => text.clone(),
                Some(other) => other.to_string(),
            };
        let write = |item: &mut Value, path: &str, text: &str| {
            place_at(item, locate(path)).map(|place| *place = text.into()).ok_or(NO_OBJECT)
        };
        for (path, text) in self.quirks.sample_fields {
            if read(item, path).is_empty() {
                write(item, path, text)?;
            }
        }
        let proof = match self.proof.recipe() {
            None => str::from_utf8(key.expose())?.to_owned(),
            Some(recipe) => {
                if let Some((path, unit)) = &recipe.time {
                    write(item, path, &unit.format(head.now())?)?;
                }
                let texts: Vec<_> = recipe.paths().map(|path| (path, read(item, path))).collect();
                let text = |path: &str| {
                    texts.iter().find(|(known, _)| *known == path).map_or("", |(_, text)| text)
                };
                let tag = recipe.tag(head, key, text).ok_or("the key does not suit the scheme")?;
                recipe.encoding.encode(tag.expose())
            }
        };
        Ok(write(item, self.places.first().ok_or(NO_OBJECT)?, &proof)?)
    }
}
