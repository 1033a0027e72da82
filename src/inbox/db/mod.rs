//! The tables, and one set of statements for both engines.
//!
//! A step is one transaction, sent as one text. Whatever is not ours goes into it as a number, a
//! plain word or hex digits. Heads and bodies are bound, so that no log of statements has them.

mod browse;
mod insert;
#[cfg(feature = "postgres")]
pub(super) mod postgres;
mod queue;
mod schema;
#[cfg(feature = "sqlite")]
pub(super) mod sqlite;
mod words;

use std::{
    pin::Pin,
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use axum::BoxError;
use sqlx::pool::PoolConnection;

#[cfg(test)]
pub(super) use self::queue::Next;
use self::words::Words;
pub(super) use self::{
    browse::Action,
    queue::{Claimed, Ending, Fate, MAX_CRASHES, Order, Report, Request},
};
use super::{InboxError, record::Record};

/// So that a silent connection holds nothing up for good.
const WRITE_TIMEOUT: Duration = Duration::from_secs(10);
const READ_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub(super) struct Database {
    engine: Arc<dyn Engine>,
    words: Arc<Words>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfAbsent {
    Create,
    Fail,
}

#[derive(Clone, Copy)]
enum Access {
    Read,
    Write,
}

type Boxed<'a, T> = Pin<Box<dyn Future<Output = Result<T, BoxError>> + Send + 'a>>;

trait Engine: Send + Sync {
    fn connect(&self, access: Access) -> Boxed<'_, Box<dyn Connection>>;
}

/// It is closed if it is dropped, which undoes an unfinished transaction.
trait Connection: Send {
    /// The rows of all the statements.
    fn run(&mut self, statements: String) -> Boxed<'_, Vec<Row>>;

    /// Begins a transaction with the rows of all records that conflict with none, and says which
    /// those are. Their numbers are in the order of the records.
    fn begin_by_inserting<'a>(
        &'a mut self,
        words: &'a Words,
        records: &'a [&Record],
    ) -> Boxed<'a, Vec<bool>>;

    fn give_back(self: Box<Self>);
}

impl Database {
    pub fn writers(&self) -> usize {
        self.words.dialect.writers
    }

    async fn read<T>(
        &self,
        statement: String,
        decode: impl FnOnce(Vec<Row>) -> Result<T, BoxError>,
    ) -> Result<T, InboxError> {
        within(READ_TIMEOUT, async { decode(self.exchange(Access::Read, statement).await?) }).await
    }

    async fn write<T>(
        &self,
        statements: String,
        decode: impl FnOnce(Vec<Row>) -> Result<T, BoxError>,
    ) -> Result<T, InboxError> {
        let [begin, end] = self.words.dialect.around_a_step;
        let step = format!("{begin} {statements} {end}");
        within(WRITE_TIMEOUT, async { decode(self.exchange(Access::Write, step).await?) }).await
    }

    async fn exchange(&self, access: Access, statements: String) -> Result<Vec<Row>, BoxError> {
        let mut connection = self.engine.connect(access).await?;
        let rows = connection.run(statements).await?;
        connection.give_back();
        Ok(rows)
    }
}

async fn within<T>(
    limit: Duration,
    step: impl Future<Output = Result<T, BoxError>>,
) -> Result<T, InboxError> {
    let silent = |_| Err(format!("the database did not answer in {} s", limit.as_secs()).into());
    tokio::time::timeout(limit, step).await.unwrap_or_else(silent).map_err(InboxError::new)
}

/// A pool's connection that goes back only on request. After a failure or a time-out it may be
/// silent, or within a transaction.
struct Borrowed<DB: sqlx::Database>(Option<PoolConnection<DB>>);

impl<DB: sqlx::Database> Borrowed<DB> {
    fn get(&mut self) -> Result<&mut DB::Connection, BoxError> {
        Ok(self.0.as_deref_mut().ok_or("the connection was given back")?)
    }
}

impl<DB: sqlx::Database> Drop for Borrowed<DB> {
    fn drop(&mut self) {
        drop(self.0.take().map(PoolConnection::detach));
    }
}

trait Columns: Send {
    fn integer(&self, index: usize) -> Result<Option<i64>, sqlx::Error>;
    fn text(&self, index: usize) -> Result<Option<String>, sqlx::Error>;
    fn bytes(&self, index: usize) -> Result<Vec<u8>, sqlx::Error>;
}

impl<R: sqlx::Row> Columns for R
where
    usize: sqlx::ColumnIndex<R>,
    for<'r> i64: sqlx::Decode<'r, R::Database>,
    for<'r> String: sqlx::Decode<'r, R::Database>,
    for<'r> Vec<u8>: sqlx::Decode<'r, R::Database>,
{
    fn integer(&self, index: usize) -> Result<Option<i64>, sqlx::Error> {
        self.try_get_unchecked(index)
    }

    fn text(&self, index: usize) -> Result<Option<String>, sqlx::Error> {
        self.try_get_unchecked(index)
    }

    fn bytes(&self, index: usize) -> Result<Vec<u8>, sqlx::Error> {
        self.try_get_unchecked(index)
    }
}

/// A row of either engine, which is read from left to right.
struct Row {
    columns: Box<dyn Columns>,
    next: usize,
}

impl Row {
    fn all(rows: Vec<impl Columns + 'static>) -> Vec<Self> {
        rows.into_iter().map(|row| Self { columns: Box::new(row), next: 0 }).collect()
    }

    fn advance(&mut self) -> usize {
        self.next += 1;
        self.next - 1
    }

    fn maybe_number<T: TryFrom<i64>>(&mut self) -> Result<Option<T>, BoxError> {
        let index = self.advance();
        let number = self.columns.integer(index)?.map(T::try_from).transpose();
        Ok(number.map_err(|_| "a stored number is out of range")?)
    }

    fn number<T: TryFrom<i64>>(&mut self) -> Result<T, BoxError> {
        Ok(self.maybe_number()?.ok_or("a stored number is missing")?)
    }

    fn maybe_duration(&mut self) -> Result<Option<Duration>, BoxError> {
        let millis = self.maybe_number::<i64>()?;
        Ok(millis.map(|millis| Duration::from_millis(millis.try_into().unwrap_or(0))))
    }

    fn maybe_time(&mut self) -> Result<Option<SystemTime>, BoxError> {
        Ok(self.maybe_duration()?.and_then(|since| UNIX_EPOCH.checked_add(since)))
    }

    fn time(&mut self) -> Result<SystemTime, BoxError> {
        Ok(self.maybe_time()?.ok_or("a stored time is missing")?)
    }

    fn maybe_text(&mut self) -> Result<Option<String>, BoxError> {
        let index = self.advance();
        Ok(self.columns.text(index)?)
    }

    fn text(&mut self) -> Result<String, BoxError> {
        Ok(self.maybe_text()?.ok_or("a stored text is missing")?)
    }

    fn bytes(&mut self) -> Result<Vec<u8>, BoxError> {
        let index = self.advance();
        Ok(self.columns.bytes(index)?)
    }
}
