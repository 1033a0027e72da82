//! Templates for sample events, read from a preset's sample file or derived from its definition.

use std::{collections::BTreeMap, time::SystemTime};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    Provider,
    payload::place_at,
    provider::event_identity::{ItemId, Source},
    scheme::TimeUnit,
};

/// The event type that is used when the caller chooses none and the provider lists none.
pub(super) const DEFAULT_EVENT_TYPE: &str = "test";
/// The name of the template that is used for every event type without its own.
const FALLBACK_EVENT: &str = "*";

/// The headers and body of a sample event, with placeholders such as `$ID` and `$TIME`.
#[derive(Deserialize)]
pub(super) struct SampleTemplate {
    pub event: String,
    #[serde(default)]
    pub headers: BTreeMap<String, String>,
    /// A JSON body, or a string that holds the text of any other body.
    pub body: Value,
}

impl SampleTemplate {
    fn load_all(provider: &Provider) -> Vec<Self> {
        serde_json::from_str(provider.samples()).unwrap_or_default()
    }

    pub fn names(provider: &Provider) -> Vec<String> {
        let names = Self::load_all(provider).into_iter().map(|template| template.event);
        names.filter(|name| name != FALLBACK_EVENT).collect()
    }

    /// Returns the template for `event`, named after it without its action. Returns `None` if the
    /// provider cannot send such a type.
    pub fn find(provider: &Provider, event: &str) -> Option<Self> {
        let identity = &provider.0.identity;
        let has_type_header = |template: &Self, event_type: &str| match identity.kind.first() {
            Some(Source::Header(names)) => {
                template.headers.get(names.first.as_str()).is_some_and(|kind| kind == event_type)
            }
            _ => false,
        };
        let has_types = !identity.kind.is_empty()
            || identity.batch.as_ref().is_some_and(|b| !b.kind.is_empty());
        let mut all = Self::load_all(provider);
        let listed = all.iter().position(|template| template.event == event);
        let listed = listed.or_else(|| all.iter().position(|it| has_type_header(it, event)));
        if listed.is_none()
            && let Some(Source::Field(action_path)) = &identity.action
            && let Some((event_type, action)) = event.split_once('.')
        {
            // The name is a `type.action`, and the action has a field of its own.
            let mut template = Self::find(provider, event_type)?;
            *place_at(&mut template.body, action_path)? = action.into();
            return Some(template);
        }
        if listed.is_none() && !has_types && event != DEFAULT_EVENT_TYPE {
            return None;
        }
        match listed.or_else(|| all.iter().position(|template| template.event == FALLBACK_EVENT)) {
            Some(index) => Some(Self { event: event.to_owned(), ..all.swap_remove(index) }),
            None => Self::minimal(provider, event),
        }
    }

    /// Builds a template that has only the event's type and id.
    fn minimal(provider: &Provider, event: &str) -> Option<Self> {
        let identity = &provider.0.identity;
        let mut headers = BTreeMap::new();
        let mut body = json!({ "id": "evt_test_$ID" });
        if let Some(batch) = &identity.batch {
            let mut item = body.take();
            write_type(&mut item, &batch.kind, event)?;
            match &batch.id {
                Some(ItemId::Field(path)) => *place_at(&mut item, path)? = "$ID".into(),
                Some(ItemId::Hashed { field, .. }) => *place_at(&mut item, field)? = "$ID".into(),
                None => {}
            }
            let field =
                if batch.items.is_empty() { &mut body } else { place_at(&mut body, &batch.items)? };
            *field = json!([item]);
        }
        match identity.kind.first() {
            Some(Source::Header(names)) => _ = headers.insert(names.to_string(), "$TYPE".into()),
            Some(source) => {
                // A type that is joined from several fields is read only if all of them are
                // present, so pad the missing ones.
                let missing = source.paths().len().saturating_sub(event.split('.').count());
                write_type(
                    &mut body,
                    source.paths(),
                    &(event.to_owned() + &".test".repeat(missing)),
                )?;
            }
            None => {}
        }
        // The signer fills in an id that is in a header, unless that header is optional.
        if provider.0.signing.is_id_header_optional
            && let Some(Source::Header(names)) = identity.id.first()
        {
            headers.insert(names.to_string(), "$ID".into());
        }
        for path in identity.id.first().map_or(&[][..], Source::paths) {
            let field = place_at(&mut body, path)?;
            if field.is_null() {
                *field = "evt_test_$ID".into();
            }
        }
        Some(Self { event: event.to_owned(), headers, body })
    }

    /// Replaces the placeholders. The ids are derived from `random`.
    pub fn render(mut self, now: SystemTime, random: &[u8; 32]) -> Self {
        let hex = hex::encode(random);
        let time = |unit: TimeUnit| unit.format(now).unwrap_or_default();
        let uuid = format!(
            "{}-{}-4{}-8{}-{}",
            &hex[24..32],
            &hex[32..36],
            &hex[36..39],
            &hex[39..42],
            &hex[42..54]
        );
        let number = 100_000_000 + u64::from_str_radix(&hex[54..], 16).unwrap_or(0) % 900_000_000;
        let placeholders = Placeholders {
            texts: [
                ("$ID", hex[..24].to_owned()),
                ("$UUID", uuid),
                ("$TIME", time(TimeUnit::Rfc3339)),
                ("$TYPE", self.event.clone()),
            ],
            numbers: [
                ("$NUMBER", number.to_string()),
                ("$SECONDS", time(TimeUnit::Seconds)),
                ("$MILLISECONDS", time(TimeUnit::Milliseconds)),
            ],
        };
        self.headers.values_mut().for_each(|text| *text = placeholders.replace_in_text(text));
        Self { body: placeholders.replace_in_json(self.body), ..self }
    }
}

/// Splits `event` at its dots and writes one part to each path. The last path gets the remainder. A
/// part from 0 to 255 is written as a JSON number.
fn write_type(json: &mut Value, paths: &[String], event: &str) -> Option<()> {
    for (path, part) in paths.iter().zip(event.splitn(paths.len(), '.')) {
        let number = part.parse::<u8>().ok().filter(|number| number.to_string() == part);
        *place_at(json, path)? = number.map_or(part.into(), Value::from);
    }
    Some(())
}

/// The placeholders of a template, each with the value that replaces it.
struct Placeholders {
    texts: [(&'static str, String); 4],
    /// A JSON string that is exactly one of these placeholders becomes a JSON number.
    numbers: [(&'static str, String); 3],
}

impl Placeholders {
    fn replace_in_text(&self, text: &str) -> String {
        let placeholders = self.numbers.iter().chain(&self.texts);
        placeholders
            .fold(text.to_owned(), |text, (placeholder, value)| text.replace(placeholder, value))
    }

    fn replace_in_json(&self, json: Value) -> Value {
        match json {
            Value::String(text) => {
                match self.numbers.iter().find(|(placeholder, _)| *placeholder == text) {
                    Some((_, digits)) => digits.parse::<u64>().ok().into(),
                    None => self.replace_in_text(&text).into(),
                }
            }
            Value::Array(items) => {
                items.into_iter().map(|item| self.replace_in_json(item)).collect()
            }
            Value::Object(members) => (members.into_iter())
                .map(|(name, value)| (self.replace_in_text(&name), self.replace_in_json(value)))
                .collect(),
            other => other,
        }
    }
}
