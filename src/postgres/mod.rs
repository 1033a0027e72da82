//! How the inbox and the de-duplication store reach PostgreSQL.

mod connections;

use axum::BoxError;
use sqlx::{
    PgPool,
    postgres::{PgConnectOptions, PgPoolOptions},
};

pub(crate) use self::connections::{Connection, Connections};

/// This quotes neither the URL nor the parser's error, because either may contain the password.
const INVALID_URL: &str = "the database URL is not valid; write it as \
    `postgres://user:password@host:5432/database?sslmode=verify-full`, and percent-encode any \
    special characters in the password";

/// The SQLSTATE of an expired `lock_timeout`.
pub(crate) const LOCK_NOT_AVAILABLE: &str = "55P03";

/// Returns a pool for `url` that has not connected yet.
pub(crate) async fn connect(url: &str) -> Result<PgPool, BoxError> {
    // `sqlx` accepts any scheme. Without `//`, it would send the password as the database's name.
    if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
        return Err(INVALID_URL.into());
    }
    let options: PgConnectOptions = url.parse().map_err(|_| INVALID_URL)?;
    // By default, PgBouncer refuses a connection that sets `extra_float_digits`.
    Ok(PgPoolOptions::new().connect_lazy_with(options.extra_float_digits(None)))
}

/// Returns whether the server sent `error` with this SQLSTATE code.
pub(crate) fn has_sqlstate(error: &BoxError, code: &str) -> bool {
    let error = error.downcast_ref().and_then(sqlx::Error::as_database_error);
    error.and_then(|error| error.code()).is_some_and(|found| found == code)
}

/// Names the feature `postgres-tls` in an error from connecting, if its absence may be the cause.
fn explain_connect_error(error: sqlx::Error) -> BoxError {
    let is_about_tls = match &error {
        sqlx::Error::Tls(_) => true,
        // Servers and poolers have no common error code for refusing a plain connection.
        sqlx::Error::Database(error) => {
            let message = error.message().to_lowercase();
            ["ssl", "tls", "encrypt", "pg_hba.conf"].iter().any(|word| message.contains(word))
        }
        _ => false,
    };
    if is_about_tls && !cfg!(feature = "postgres-tls") {
        let fix = "to connect with TLS, turn on the feature `postgres-tls` of axum-webhooks";
        return format!("{error}; {fix}").into();
    }
    error.into()
}
