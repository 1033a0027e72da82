//! Translates a [`Filter`] to SQL that both engines accept.
//!
//! The conditions are assembled at run time, because SQLite would use no index for a fixed statement
//! in which each one is optional.

use std::time::SystemTime;

use super::{
    bigint,
    row::millis_of,
    text::{indexable, storable},
};
use crate::inbox::{Filter, State};

const FROM_EVENTS: &str = "{events} AS e LEFT JOIN {work} AS w ON w.event = e.id WHERE true";

/// This join suits states that few events are in. `CROSS JOIN` makes SQLite start from them.
const FROM_WORK: &str = "{work} AS w CROSS JOIN {events} AS e WHERE w.event = e.id";

/// This join lets the engine start from either table. PostgreSQL can count without the events.
const FROM_EITHER: &str = "{work} AS w LEFT JOIN {events} AS e ON e.id = w.event WHERE true";

/// An event is unhandled if its last attempt has both a 2xx and an error. `CROSS JOIN` makes SQLite
/// start from the index of such attempts.
const FROM_UNHANDLED: &str = "{attempts} AS a CROSS JOIN {events} AS e
    LEFT JOIN {work} AS w ON w.event = e.id
    WHERE e.id = a.event AND a.status BETWEEN 200 AND 299 AND a.error IS NOT NULL AND w.event IS NULL
        AND a.number = (SELECT max(number) FROM {attempts} WHERE event = a.event)";

/// A value that is bound to a statement.
pub(super) enum Parameter {
    Number(i64),
    /// An array in PostgreSQL, and a JSON array in SQLite.
    Numbers(Vec<i64>),
    Text(String),
}

impl Parameter {
    pub fn time(time: SystemTime) -> Self {
        Self::Number(millis_of(time))
    }
}

/// The events that a filter matches. The events are `e`, and their rows in `work` are `w`.
pub(super) struct FilterSql {
    tables: &'static str,
    /// The event's number, in the table from which the search should start.
    id: &'static str,
    conditions: Vec<String>,
    pub parameters: Vec<Parameter>,
}

impl FilterSql {
    /// The filter's values are appended to the statement's own `parameters`.
    pub fn new(filter: &Filter, parameters: Vec<Parameter>) -> Self {
        let needs_work = filter.state.is_some_and(|state| state != State::Done)
            || filter.is_retrying
            || filter.is_blocked
            || filter.has_failed
            || filter.is_unfinished;
        let (tables, id, endpoint) = if filter.is_unhandled {
            (FROM_UNHANDLED, "a.event", "e.endpoint")
        } else if needs_work && (filter.state == Some(State::Waiting) || filter.names_few_events())
        {
            (FROM_EITHER, "w.event", "w.endpoint")
        } else if needs_work {
            (FROM_WORK, "w.event", "w.endpoint")
        } else {
            (FROM_EVENTS, "e.id", "e.endpoint")
        };
        let mut selection = Self { tables, id, conditions: Vec::new(), parameters };
        if let Some(name) = &filter.endpoint {
            selection.add(&format!("{endpoint} = ?"), [indexed(name)]);
        }
        selection.add_conditions(filter);
        selection
    }

    /// Fills in `{selection}` and `{id}`. The engine fills in the tables and `{now}`.
    pub fn complete(&self, statement: &str) -> String {
        let mut selection = self.tables.to_owned();
        for condition in &self.conditions {
            selection += " AND ";
            selection += condition;
        }
        statement.replace("{selection}", &selection).replace("{id}", self.id)
    }

    fn add_conditions(&mut self, filter: &Filter) {
        if let Some(ids) = &filter.ids {
            // A list can exceed the limit on parameters. No event has the number 0.
            let list: String = ids.iter().map(|&id| format!(", {}", bigint(id))).collect();
            self.add(&format!("{{id}} IN (0{list})"), []);
        }
        if let Some(before) = filter.before {
            self.add("{id} < ?", [Parameter::Number(bigint(before))]);
        }
        if let Some(after) = filter.after {
            self.add("{id} > ?", [Parameter::Number(bigint(after))]);
        }
        if let Some(state) = filter.state {
            self.add(in_state(state), []);
        }
        if filter.is_retrying {
            self.add(in_state(State::Waiting), []);
            self.add("w.error IS NOT NULL", []);
        }
        if filter.is_blocked {
            self.add(in_state(State::Waiting), []);
            self.add("w.waits_for = 'subject'", []);
        }
        if filter.has_failed {
            self.add("w.error IS NOT NULL AND w.due IS NOT NULL", []);
        }
        if filter.is_unfinished {
            self.add("w.event IS NOT NULL", []);
        }
        if let Some(prefix) = &filter.event_type_prefix {
            self.add("e.event_type >= ? AND e.event_type < ?", prefix_range(prefix));
        }
        if let Some(event_type) = &filter.event_type {
            self.add("e.event_type = ?", [indexed(event_type)]);
        }
        if let Some(tenant) = &filter.tenant {
            self.add("e.tenant = ?", [indexed(tenant)]);
        }
        if let Some(subject) = &filter.subject {
            self.add("e.subject = ?", [indexed(subject)]);
        }
        if let Some(id) = &filter.event_id {
            // `;` sorts directly after `:`, so the range holds every id that starts with `id:`.
            let [low, high] =
                [':', ';'].map(|end| Parameter::Text(format!("{}{end}", storable(id))));
            self.add(
                "e.id IN (SELECT id FROM {events}
                    WHERE event_id = ? OR (event_id >= ? AND event_id < ?))",
                [indexed(id), low, high],
            );
        }
        if let Some(since) = filter.since {
            self.add("e.received_at >= ?", [Parameter::time(since)]);
        }
        if let Some(until) = filter.until {
            self.add("e.received_at < ?", [Parameter::time(until)]);
        }
        if let Some(time) = filter.done_for {
            let millis = || Parameter::Number(bigint(time.as_millis()));
            self.add(
                "w.event IS NULL AND e.received_at <= {now} - ? AND NOT EXISTS (
                    SELECT 1 FROM {attempts} WHERE event = e.id AND started_at + duration > {now} - ?)",
                [millis(), millis()],
            );
        }
    }

    /// Each `?` in `condition` stands for the next of `values`.
    fn add<const N: usize>(&mut self, condition: &str, values: [Parameter; N]) {
        let mut condition = condition.to_owned();
        for value in values {
            self.parameters.push(value);
            condition = condition.replacen('?', &format!("${}", self.parameters.len()), 1);
        }
        self.conditions.push(condition);
    }
}

/// An event whose lease has expired counts as waiting.
fn in_state(state: State) -> &'static str {
    match state {
        State::Waiting => "w.due IS NOT NULL AND (w.owner IS NULL OR w.lease_ends <= {now})",
        State::Running => "w.owner > 0 AND w.lease_ends > {now}",
        State::Done => "w.event IS NULL",
        State::Dead => "w.due IS NULL AND w.event IS NOT NULL",
    }
}

/// Returns the bounds of the texts that start with `prefix`. Unlike `LIKE`, a range has no special
/// characters, and can use an index.
pub(super) fn prefix_range(prefix: &str) -> [Parameter; 2] {
    let low = storable(prefix);
    [low.to_string(), format!("{low}{}", char::MAX)].map(Parameter::Text)
}

fn indexed(text: &str) -> Parameter {
    Parameter::Text(indexable(text).into_owned())
}
