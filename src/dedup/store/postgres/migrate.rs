//! Creates the store's table, and checks at start-up that the store can use it.

use axum::BoxError;
use sqlx::Row;

use super::client::PostgresClient;
use crate::postgres::has_sqlstate;
use crate::text::escape::Escaped;

/// The table's comment, which marks its format.
const FORMAT: &str = "axum-webhooks format 1";

/// The advisory lock that replicas hold while they create the table. Every release uses this value.
const MIGRATION_LOCK: i64 = i64::from_be_bytes(*b"axumhook");

/// The SQLSTATE of a missing privilege.
const INSUFFICIENT_PRIVILEGE: &str = "42501";

/// The SQLSTATE of a missing schema, or of a `search_path` with none that the role may use.
const INVALID_SCHEMA_NAME: &str = "3F000";

/// Creates `table` if it is absent, checks it, and returns its quoted name with its schema.
pub(super) async fn migrate(client: &PostgresClient, table: &str) -> Result<String, BoxError> {
    // Reading `pg_class` makes the session notice a table created while it waited for the lock.
    // The setting only carries a flag from the block to the query, within this transaction.
    let statements = format!(
        "DO $$ BEGIN
             PERFORM pg_advisory_xact_lock({MIGRATION_LOCK});
             IF NOT EXISTS (SELECT FROM pg_class WHERE oid = to_regclass('{table}')) THEN
                 CREATE TABLE {table} (
                     key bytea PRIMARY KEY, owner bytea, expires_at timestamptz NOT NULL);
                 CREATE INDEX ON {table} (expires_at);
                 COMMENT ON TABLE {table} IS '{FORMAT}';
                 SET LOCAL axum_webhooks.created = 'yes';
             END IF;
         END $$;
         SELECT format('%s.%I', ours.relnamespace::regnamespace, ours.relname) AS name,
             obj_description(ours.oid, 'pg_class') AS format,
             quote_ident(current_user) AS role,
             (SELECT string_agg(privilege, ', ')
              FROM unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) AS privilege
              WHERE NOT has_table_privilege(ours.oid, privilege)) AS missing_privileges,
             (SELECT min(format('%s.%I', other.relnamespace::regnamespace, other.relname))
              FROM pg_class AS other
              WHERE current_setting('axum_webhooks.created', true) = 'yes'
                  AND other.relname = ours.relname AND other.oid <> ours.oid
                  AND obj_description(other.oid, 'pg_class') = '{FORMAT}') AS older_table
         FROM pg_class AS ours WHERE ours.oid = to_regclass('{table}')"
    );
    let rows = client.run_maintenance(&statements).await.map_err(|error| explain(error, table))?;
    let row = rows.first().ok_or("the table was dropped while it was being checked")?;
    let name: String = row.try_get("name")?;

    if row.try_get::<Option<&str>, _>("format")? != Some(FORMAT) {
        let fix = "upgrade axum-webhooks, or choose another table";
        return Err(format!("the table {table} is not marked {FORMAT:?}; {fix}").into());
    }
    if let Some(privileges) = row.try_get::<Option<&str>, _>("missing_privileges")? {
        let role: &str = row.try_get("role")?;
        let fix = format!("run `GRANT {privileges} ON {name} TO {role}` as its owner");
        return Err(format!("the role {role} lacks privileges on the table {name}; {fix}").into());
    }
    // This is not an error, because two applications may each have a table in their own schema.
    let names_schema = table.contains('.');
    if !names_schema && let Some(older) = row.try_get::<Option<&str>, _>("older_table")? {
        tracing::warn!(
            target: "axum_webhooks",
            created = %Escaped(&name),
            existing = %Escaped(older),
            "created an empty table, although another schema has one of that name; if \
             `search_path` has changed, handled events will run again, so pass the existing \
             table's full name to `table`",
        );
    }
    Ok(name)
}

/// Adds the fix to an error about privileges or schemas.
fn explain(error: BoxError, table: &str) -> BoxError {
    if !has_sqlstate(&error, INSUFFICIENT_PRIVILEGE) && !has_sqlstate(&error, INVALID_SCHEMA_NAME) {
        return error;
    }
    format!(
        "could not find or create the table {table}: {error}; the role needs USAGE on the table's \
         schema, and CREATE on it unless another role has run `migrate` first"
    )
    .into()
}
