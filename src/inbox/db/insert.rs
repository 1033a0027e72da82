//! Storing a group of events in one transaction. Each engine has its own quickest way to begin it.

use axum::BoxError;

use super::{
    Access, Database, WRITE_TIMEOUT, within,
    words::{Words, commas, text_or_null},
};
use crate::inbox::{InboxError, record::Record};

pub(super) const COLUMNS: &str = "endpoint, key, key_fixes_id, event_type, event_id, tenant";

impl Database {
    /// For each record, whether it is new. When this returns, each is durable, new or not.
    pub async fn insert(&self, records: &[&Record]) -> Result<Vec<bool>, InboxError> {
        within(WRITE_TIMEOUT, self.insert_in_one_transaction(records)).await
    }

    async fn insert_in_one_transaction(&self, records: &[&Record]) -> Result<Vec<bool>, BoxError> {
        let mut connection = self.engine.connect(Access::Write).await?;
        let new = connection.begin_by_inserting(&self.words, records).await?;
        let old: Vec<_> =
            new.iter().zip(records).filter_map(|(is_new, r)| (!is_new).then_some(*r)).collect();
        // Only a row that is there makes a duplicate. A conflict may also come from a sequence that
        // was set back, or from an index that is not ours.
        if !old.is_empty() && !connection.run(self.find_missing(&old)).await?.is_empty() {
            return Err("an event conflicts with a row that is no copy of it".into());
        }
        connection.run("COMMIT".into()).await?;
        connection.give_back();
        Ok(new)
    }

    fn find_missing(&self, records: &[&Record]) -> String {
        let events = &self.words.events;
        let same =
            format!("SELECT 1 FROM {events} AS e WHERE e.key = a.key AND e.endpoint = a.endpoint");
        format!(
            "WITH arrived ({COLUMNS}) AS ({}) SELECT 1 FROM arrived AS a
             WHERE NOT EXISTS ({same} AND e.event_id = a.event_id)
                 AND NOT EXISTS ({same} AND e.key_fixes_id = 0)",
            values(&self.words, records),
        )
    }
}

/// The records' [`COLUMNS`].
pub(super) fn values(words: &Words, records: &[&Record]) -> String {
    let row = |record: &&Record| {
        let [kind, id, tenant] =
            record.labels().map(|text| text_or_null(text.map(|text| words.label(text))));
        let (endpoint, key) = (words.text(&record.endpoint), words.bytes(&record.key));
        format!("({endpoint}, {key}, {}, {kind}, {id}, {tenant})", u8::from(record.key_fixes_id))
    };
    format!("VALUES {}", commas(records.iter().map(row)))
}
