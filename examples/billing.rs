//! A billing receiver to copy. It keeps Stripe's checkouts, subscriptions and payments in SQLite.
//!
//! ```sh
//! STRIPE_WEBHOOK_SECRET=whsec_example cargo run --example billing --features sqlite
//! axum-webhooks send http://127.0.0.1:3000/stripe -p stripe --event invoice.paid
//! cargo test --all-features --example billing
//! ```
//!
//! Stripe may send an event twice, and in any order. No handler depends on another having run, and
//! each commits its effect together with an idempotency marker.

use std::path::Path;

use axum::{BoxError, Router, extract::State, routing::post};
use axum_webhooks::{
    EventRouter, HandlerError, Provider, VerifiedWebhook, Verifier, WebhookLayer,
    events::stripe::{CheckoutPaymentStatus, CheckoutSession, Event, Invoice, Subscription},
    inbox::Inbox,
};
use sqlx::{
    SqlitePool, SqliteTransaction,
    sqlite::{SqliteConnectOptions, SqliteJournalMode},
};
use tokio::{net::TcpListener, signal};

const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS markers (id TEXT PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS checkouts (id TEXT PRIMARY KEY, customer TEXT, user_id TEXT);
    CREATE TABLE IF NOT EXISTS ledger (payment TEXT, customer TEXT, amount INTEGER, currency TEXT);
    CREATE TABLE IF NOT EXISTS subscriptions (
        id TEXT PRIMARY KEY, customer TEXT, price TEXT, period_end INTEGER,
        status TEXT, previous_status TEXT, version INTEGER
    )";

fn app(stripe: Verifier, inbox: &Inbox, db: SqlitePool) -> Result<Router, BoxError> {
    // Each customer's events run one at a time, in the order of their arrival.
    let layer = WebhookLayer::new(stripe).inbox(inbox.endpoint("stripe").in_order())?;
    let events = EventRouter::new()
        .on("checkout.session.completed", checkout_completed)
        .on("checkout.session.async_payment_succeeded", checkout_completed)
        .on("customer.subscription.*", subscription_changed)
        .on("invoice.paid", invoice_paid);
    Ok(Router::new().route("/stripe", post(events).route_layer(layer)).with_state(db))
}

/// Links the customer to your user, and books a payment for which no invoice will come.
async fn checkout_completed(
    State(db): State<SqlitePool>,
    VerifiedWebhook(event): VerifiedWebhook<Event<CheckoutSession>>,
) -> Result<(), HandlerError> {
    let session = event.data.object;
    let customer = session.customer.as_deref();
    sqlx::query("INSERT INTO checkouts VALUES (?, ?, ?) ON CONFLICT DO NOTHING")
        .bind(&session.id)
        .bind(customer)
        .bind(&session.client_reference_id)
        .execute(&db)
        .await?;

    // A bank debit is still unpaid here, and its success comes as a later event.
    if session.payment_status != Some(CheckoutPaymentStatus::Paid) || session.has_invoice() {
        return Ok(());
    }
    let (Some(amount), Some(currency)) = (session.amount_total, &session.currency) else {
        return Err(HandlerError::permanent("a paid checkout has no amount"));
    };
    book(&db, &session.id, customer, amount, currency).await
}

async fn invoice_paid(
    State(db): State<SqlitePool>,
    VerifiedWebhook(event): VerifiedWebhook<Event<Invoice>>,
) -> Result<(), HandlerError> {
    let invoice = event.data.object;
    // A retry cannot help, so the event becomes a dead letter at once. Other errors are retried.
    let id = invoice.id.ok_or_else(|| HandlerError::permanent("a paid invoice has no id"))?;
    book(&db, &id, invoice.customer.as_deref(), invoice.amount_paid, &invoice.currency).await
}

async fn book(
    db: &SqlitePool,
    payment: &str,
    customer: Option<&str>,
    amount: i64,
    currency: &str,
) -> Result<(), HandlerError> {
    // The marker is the payment's id, because Stripe can report one payment in two events.
    let Some(mut transaction) = begin_once(db, payment).await? else { return Ok(()) };
    sqlx::query("INSERT INTO ledger VALUES (?, ?, ?, ?)")
        .bind(payment)
        .bind(customer)
        .bind(amount)
        .bind(currency)
        .execute(&mut *transaction)
        .await?;
    transaction.commit().await?;
    tracing::info!(payment, amount, currency, "booked");
    Ok(())
}

/// Stores the subscription, unless the stored one is newer.
///
/// Stripe's times have whole seconds. Within a second, `created` is first and `deleted` is last, and
/// an update names the status that it replaced. If that does not decide, the later arrival wins. To
/// be right even then, fetch the subscription from Stripe's API here, and store that.
async fn subscription_changed(
    State(db): State<SqlitePool>,
    VerifiedWebhook(event): VerifiedWebhook<Event<Subscription>>,
) -> Result<(), HandlerError> {
    let second = event.created.ok_or_else(|| HandlerError::permanent("the event has no time"))?;
    let within_second = match event.kind.as_str() {
        "customer.subscription.created" => 0,
        "customer.subscription.deleted" => 2,
        _ => 1,
    };
    let subscription = event.data.object;
    let status = subscription.status.as_str();
    let previous = event.data.previous_attributes.unwrap_or_default();

    let Some(mut transaction) = begin_once(&db, &event.id).await? else { return Ok(()) };
    let upsert = "
        INSERT INTO subscriptions AS stored VALUES (?, ?, ?, ?, ?, ?, ?)
        ON CONFLICT (id) DO UPDATE SET
            price = excluded.price, period_end = excluded.period_end, status = excluded.status,
            previous_status = excluded.previous_status, version = excluded.version
        WHERE excluded.version > stored.version OR (excluded.version = stored.version
            AND (excluded.previous_status = stored.status OR excluded.status != stored.previous_status))";
    sqlx::query(upsert)
        .bind(&subscription.id)
        .bind(subscription.customer.id())
        .bind(subscription.items.data.first().and_then(|item| item.price_id()))
        .bind(subscription.current_period_end())
        .bind(status)
        .bind(previous["status"].as_str().unwrap_or(status))
        .bind(second * 10 + within_second)
        .execute(&mut *transaction)
        .await?;
    Ok(transaction.commit().await?)
}

/// Begins a transaction that inserts `marker`. Returns `None` if an earlier one has committed it.
async fn begin_once(
    db: &SqlitePool,
    marker: &str,
) -> sqlx::Result<Option<SqliteTransaction<'static>>> {
    let mut transaction = db.begin().await?;
    let insert = sqlx::query("INSERT INTO markers VALUES (?) ON CONFLICT DO NOTHING").bind(marker);
    let is_new = insert.execute(&mut *transaction).await?.rows_affected() == 1;
    Ok(is_new.then_some(transaction))
}

async fn open_database(path: impl AsRef<Path>) -> sqlx::Result<SqlitePool> {
    let options = SqliteConnectOptions::new().filename(path).create_if_missing(true);
    let db = SqlitePool::connect_with(options.journal_mode(SqliteJournalMode::Wal)).await?;
    sqlx::raw_sql(SCHEMA).execute(&db).await?;
    Ok(db)
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    tracing_subscriber::fmt().init();
    let stripe = Verifier::from_env(Provider::stripe(), "STRIPE_WEBHOOK_SECRET")?;
    // With several replicas, use `Inbox::postgres(pool, "billing")`.
    let inbox = Inbox::sqlite("webhooks.db").await?;
    let app = app(stripe, &inbox, open_database("billing.db").await?)?;

    let listener = TcpListener::bind("127.0.0.1:3000").await?;
    tracing::info!("receiving on http://127.0.0.1:3000/stripe");
    let server = axum::serve(listener, app.clone()).with_graceful_shutdown(shutdown_signal());
    let server = tokio::spawn(server.into_future());
    // The worker runs until the server has stopped, and then lets its handlers finish.
    inbox.worker(app).run(async { _ = server.await }).await;
    Ok(())
}

async fn shutdown_signal() {
    #[cfg(unix)]
    let terminated =
        async { signal::unix::signal(signal::unix::SignalKind::terminate()).ok()?.recv().await };
    #[cfg(not(unix))]
    let terminated = std::future::pending::<Option<()>>();

    tokio::select! {
        Ok(()) = signal::ctrl_c() => {}
        Some(()) = terminated => {}
    }
}

#[cfg(test)]
mod tests {
    use axum_webhooks::{
        inbox::Filter,
        testing::{Sample, Signer},
    };
    use futures_util::future::try_join_all;
    use tempfile::TempDir;
    use tower::ServiceExt;

    use super::*;

    type TestResult<T = ()> = Result<T, BoxError>;

    /// The real router, with an empty inbox and an empty database.
    struct TestApp {
        stripe: Signer,
        inbox: Inbox,
        db: SqlitePool,
        router: Router,
        _folder: TempDir,
    }

    impl TestApp {
        async fn new() -> TestResult<Self> {
            let stripe = Signer::new(Provider::stripe(), "whsec_test")?.url("/stripe");
            let inbox = Inbox::temporary().await?;
            let folder = TempDir::new()?;
            let db = open_database(folder.path().join("billing.db")).await?;
            let router = app(stripe.verifier().build()?, &inbox, db.clone())?;
            Ok(Self { stripe, inbox, db, router, _folder: folder })
        }

        fn change(&self, action: &str, id: &str, second: i64, status: &str) -> Sample {
            let sample = self.stripe.sample(&format!("customer.subscription.{action}"));
            let sample = sample.set("data.object.id", id).set("data.object.customer", id);
            sample.set("created", second).set("data.object.status", status)
        }

        async fn send(&self, event: &Sample) -> TestResult {
            assert_eq!(self.router.clone().oneshot(event.sign()?).await?.status(), 200);
            Ok(())
        }

        /// Handles all stored events, and returns how many there were.
        async fn drain(&self) -> TestResult<u64> {
            let drained = self.inbox.worker(self.router.clone()).drain().await?;
            assert_eq!(drained.failed + drained.dead + drained.unhandled, 0, "{drained:?}");
            Ok(drained.done)
        }

        async fn ledger(&self) -> sqlx::Result<Vec<i64>> {
            sqlx::query_scalar("SELECT amount FROM ledger ORDER BY amount")
                .fetch_all(&self.db)
                .await
        }

        async fn column(&self, query: &'static str) -> sqlx::Result<Vec<String>> {
            sqlx::query_scalar(query).fetch_all(&self.db).await
        }
    }

    #[tokio::test]
    async fn an_event_that_comes_twice_is_booked_once() -> TestResult {
        let app = TestApp::new().await?;
        let paid = app.stripe.sample("invoice.paid").set("data.object.amount_paid", 500);
        app.send(&paid).await?;
        app.send(&paid).await?;
        assert_eq!(app.drain().await?, 1);

        // A replay runs the handler again, as a crash just after its commit would.
        app.inbox.replay(&Filter::all()).await?;
        app.send(&paid.set("id", "evt_for_the_same_invoice")).await?;
        assert_eq!(app.drain().await?, 2);
        assert_eq!(app.ledger().await?, [500]);
        Ok(())
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn events_that_come_at_once_are_each_booked_once() -> TestResult {
        let app = TestApp::new().await?;
        let paid =
            |amount| app.stripe.sample("invoice.paid").set("data.object.amount_paid", amount);
        let invoices: Vec<_> = (1..=10).map(paid).collect();
        let three_copies = invoices.iter().cycle().take(30);
        try_join_all(three_copies.map(|event| app.send(event))).await?;

        // Two workers stand for two replicas.
        let (first, second) = tokio::try_join!(app.drain(), app.drain())?;
        assert_eq!(first + second, 10);
        assert_eq!(app.ledger().await?, Vec::from_iter(1..=10));
        Ok(())
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn a_backlog_ends_in_each_subscriptions_last_state() -> TestResult {
        let app = TestApp::new().await?;
        for id in ["sub_a", "sub_b", "sub_c"] {
            // Only the order of arrival tells these updates apart.
            for number in 1..=20 {
                let update = app.change("updated", id, 100, "active");
                let price = format!("price_{number}");
                app.send(&update.set("data.object.items.data.0.price.id", price)).await?;
            }
        }
        assert_eq!(app.drain().await?, 60);
        assert_eq!(app.column("SELECT price FROM subscriptions").await?, ["price_20"; 3]);
        Ok(())
    }

    #[tokio::test]
    async fn events_in_the_wrong_order_end_in_the_newest_state() -> TestResult {
        let app = TestApp::new().await?;
        // Each event has its action, its second, and the status before and after it.
        let history = [
            ("created", 100, None, "incomplete"),
            ("updated", 100, Some("incomplete"), "active"),
            ("updated", 200, Some("active"), "past_due"),
            ("updated", 200, Some("past_due"), "unpaid"),
            ("deleted", 200, None, "canceled"),
        ];
        for len in 2..=history.len() {
            for (action, second, before, status) in history[..len].iter().rev() {
                let event = app.change(action, &format!("sub_{len}"), *second, status);
                app.send(&event.set("data.previous_attributes.status", before)).await?;
            }
        }
        app.drain().await?;
        let statuses = app.column("SELECT status FROM subscriptions ORDER BY id").await?;
        assert_eq!(statuses, ["active", "past_due", "unpaid", "canceled"]);
        Ok(())
    }

    #[tokio::test]
    async fn a_checkout_is_booked_once_it_is_paid_unless_it_has_an_invoice() -> TestResult {
        let app = TestApp::new().await?;
        let checkout = || app.stripe.sample("checkout.session.completed");
        let debit = checkout().set("data.object.amount_total", 700);
        app.send(&debit.clone().set("data.object.payment_status", "unpaid")).await?;
        app.send(&checkout().set("data.object.mode", "subscription")).await?;
        app.drain().await?;
        assert!(app.ledger().await?.is_empty());
        assert_eq!(app.column("SELECT user_id FROM checkouts").await?, ["user_73"; 2]);

        let succeeded = "checkout.session.async_payment_succeeded";
        app.send(&debit.set("id", "evt_later").set("type", succeeded)).await?;
        app.drain().await?;
        assert_eq!(app.ledger().await?, [700]);
        Ok(())
    }
}
