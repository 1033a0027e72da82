//! What the engines spell differently, and how values get into a statement.

use std::fmt::Display;

use sha2::{Digest, Sha256};

/// Labels are cut to fit an index. The head keeps them whole.
const MAX_LABEL_CHARS: usize = 200;

pub(super) struct Words {
    /// Starts the name of every table and index, and [`suffix`](Self::suffix) ends it.
    pub prefix: &'static str,
    pub suffix: String,
    pub events: String,
    pub requests: String,
    pub work: String,
    pub attempts: String,
    pub dialect: Dialect,
}

pub(super) struct Dialect {
    /// Milliseconds since 1970, by the database's clock.
    pub now: &'static str,
    pub around_a_step: [&'static str; 2],
    pub lock: &'static str,
    pub lock_what_is_free: &'static str,
    pub around_hex_bytes: [&'static str; 2],
    pub around_bytes_as_text: [&'static str; 2],
    pub id_type: &'static str,
    pub bytes_type: &'static str,
    /// Text that is compared byte by byte.
    pub text_type: &'static str,
    pub clustered: &'static str,
    pub request_storage: &'static str,
    /// How many groups of events are worth having under way at once.
    pub writers: usize,
}

impl Words {
    pub fn new(dialect: Dialect, prefix: &'static str, suffix: String) -> Self {
        let [events, requests, work, attempts] = ["events", "requests", "work", "attempts"]
            .map(|word| format!("{prefix}{word}{suffix}"));
        Self { prefix, suffix, events, requests, work, attempts, dialect }
    }

    pub fn name(&self, word: &str) -> String {
        format!("{}{word}{}", self.prefix, self.suffix)
    }

    pub fn bytes(&self, bytes: &[u8]) -> String {
        let [open, close] = self.dialect.around_hex_bytes;
        [open, &hex::encode(bytes), close].concat()
    }

    /// Most labels can stand between quotes, which PostgreSQL reads far quicker. Its text cannot
    /// hold a NUL.
    pub fn text(&self, text: &str) -> String {
        if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b" _-./:".contains(&byte)) {
            return format!("'{text}'");
        }
        let [open, close] = self.dialect.around_bytes_as_text;
        [open, &self.bytes(text.replace('\0', "\u{fffd}").as_bytes()), close].concat()
    }

    pub fn label(&self, text: &str) -> String {
        self.text(&storable_label(text))
    }
}

/// A cut label ends in its hash, so that a filter for one picks no other.
pub(super) fn storable_label(text: &str) -> String {
    let characters = text.chars().map(|c| if c == '\0' { '\u{fffd}' } else { c });
    if text.chars().nth(MAX_LABEL_CHARS).is_none() {
        return characters.collect();
    }
    let hash = hex::encode(&Sha256::digest(text)[..16]);
    characters.take(MAX_LABEL_CHARS - 1 - hash.len()).chain(['…']).chain(hash.chars()).collect()
}

pub(super) fn text_or_null(literal: Option<String>) -> String {
    literal.unwrap_or_else(|| "CAST(NULL AS TEXT)".into())
}

pub(super) fn number_or_null(number: Option<impl Display>) -> String {
    number.map_or_else(|| "CAST(NULL AS BIGINT)".into(), |number| number.to_string())
}

/// Within what a `BIGINT` holds, even after a time is added.
pub(super) fn bounded(number: impl TryInto<i64>) -> i64 {
    number.try_into().unwrap_or(i64::MAX).min(i64::MAX / 2)
}

pub(super) fn commas(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// For `IN`, which wants at least one. No event has the number 0.
pub(super) fn id_list(ids: impl IntoIterator<Item = u64>) -> String {
    format!("({})", commas([0].into_iter().chain(ids).map(bounded)))
}
