//! Sends genuine and forged deliveries from eight providers to a receiver on loopback. Then it shows
//! an inbox retry a failed event, and keep the later ones behind it.
//!
//! ```sh
//! cargo run --example demo
//! ```

use std::{
    net::SocketAddr,
    process::ExitCode,
    time::{Duration, SystemTime},
};

use axum::{
    BoxError, Router,
    body::Body,
    extract::Request,
    http::StatusCode,
    routing::{MethodRouter, post},
};
use axum_webhooks::{
    Delivery, FromDelivery, HandlerError, Provider, VerifiedWebhook, Verifier, WebhookLayer,
    events, inbox::Inbox, testing::Signer,
};
use http_body_util::BodyExt;
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use tokio::{net::TcpListener, sync::mpsc, time::timeout};

/// Returns each provider with a handler for its typed events, and a body that holds the number 1250.
fn providers() -> [(Provider, MethodRouter, &'static str); 8] {
    [
        (
            Provider::mutopay(),
            post(handle::<events::mutopay::Event>),
            r#"{"event":"payment.completed","payment_id":"p_1","amount_usd":1250}"#,
        ),
        (
            Provider::mecash(),
            post(handle::<events::mecash::Event>),
            r#"{"event":"collection.completed","data":{"id":"c_1","amount":"1250.00"}}"#,
        ),
        (
            Provider::monei(),
            post(handle::<events::monei::Event>),
            r#"{"id":"p_1","status":"SUCCEEDED","amount":1250,"currency":"EUR"}"#,
        ),
        (
            Provider::zevpay(),
            post(handle::<events::zevpay::AnyEvent>),
            r#"{"event":"charge.success","data":{"reference":"r_1","amount":1250}}"#,
        ),
        (
            Provider::stripe(),
            post(handle::<events::stripe::Event>),
            r#"{"id":"evt_1","type":"invoice.paid","data":{"object":{"amount_paid":1250}}}"#,
        ),
        (
            Provider::github(),
            post(handle::<events::github::Event>),
            r#"{"action":"opened","issue":{"number":1250}}"#,
        ),
        (
            Provider::shopify(),
            post(handle::<events::shopify::Event>),
            r#"{"id":1,"total_price":"1250.00"}"#,
        ),
        (
            Provider::slack(),
            post(handle::<events::slack::Event>),
            r#"{"type":"event_callback","event":{"type":"app_mention","text":"pay 1250"}}"#,
        ),
    ]
}

async fn handle<T: FromDelivery>(
    delivery: Delivery,
    _event: VerifiedWebhook<T>,
) -> Result<String, HandlerError> {
    Ok(delivery.event_type().ok_or("the event has no type")?.to_owned())
}

async fn send(request: Request) -> Result<(StatusCode, String), BoxError> {
    let response = Client::builder(TokioExecutor::new()).build_http().request(request).await?;
    let status = response.status();
    Ok((status, String::from_utf8(response.collect().await?.to_bytes().into())?))
}

async fn serve(app: Router) -> Result<SocketAddr, BoxError> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(async { axum::serve(listener, app).await });
    Ok(address)
}

/// Returns how many statuses were not the expected ones.
async fn show_verification() -> Result<usize, BoxError> {
    let mut app = Router::new();
    let mut senders = Vec::new();
    for (provider, handler, body) in providers() {
        let secret = Signer::random_secret(&provider)?;
        let layer = WebhookLayer::new(Verifier::new(provider.clone(), &secret)?);
        app = app.route(&format!("/{provider}"), handler.route_layer(layer));

        let signer = Signer::new(provider.clone(), secret)?
            .header("X-GitHub-Event", "issues")
            .header("X-Shopify-Topic", "orders/paid");
        senders.push((provider, signer, body));
    }
    let address = serve(app).await?;

    println!("Receiving on http://{address}\n");
    println!("provider  genuine  tampered  stale  the handler saw");
    let mut surprises = 0;
    let mut expect = |status: StatusCode, expected: u16| {
        surprises += usize::from(status != expected);
        format!("{}{}", status.as_u16(), if status == expected { "" } else { " !" })
    };
    for (provider, signer, body) in senders {
        let signer = signer.url(format!("http://{address}/{provider}"));
        let (status, event_type) = send(signer.sign(body)?).await?;
        let genuine = expect(status, 200);

        let changed = Body::from(body.replace("1250", "9250"));
        let tampered = expect(send(signer.sign(body)?.map(|_| changed)).await?.0, 401);

        let an_hour_ago = SystemTime::now() - Duration::from_secs(3600);
        let stale = match provider.facts().tolerance {
            Some(_) => expect(send(signer.at(an_hour_ago).sign(body)?).await?.0, 401),
            None => "-".to_owned(),
        };
        println!("{provider:<10}{genuine:<9}{tampered:<10}{stale:<7}{event_type}");
    }

    println!("\n- means that the provider signs no time.");
    Ok(surprises)
}

/// Returns how many statuses and attempts were not the expected ones.
async fn show_inbox() -> Result<usize, BoxError> {
    const EVENTS: [&str; 3] =
        ["customer.subscription.created", "customer.subscription.updated", "invoice.paid"];

    let (report, mut attempts) = mpsc::unbounded_channel();
    let handler = async move |delivery: Delivery| -> Result<(), HandlerError> {
        let event = delivery.event_type().unwrap_or_default().to_owned();
        let attempt = delivery.attempt().unwrap_or_default();
        let fails = event == EVENTS[0] && attempt == 1;
        report.send((event, attempt, fails))?;
        if fails { Err("the database is busy".into()) } else { Ok(()) }
    };
    let stripe = Signer::new(Provider::stripe(), "whsec_example")?;
    let inbox = Inbox::temporary().await?;
    let endpoint = inbox.endpoint("stripe").in_order().retry_after([Duration::from_millis(300)]);
    let layer = WebhookLayer::new(stripe.verifier().build()?).inbox(endpoint)?;
    let app = Router::new().route("/", post(handler).route_layer(layer));
    tokio::spawn(inbox.worker(app.clone()).run(std::future::pending()));
    let stripe = stripe.url(format!("http://{}/", serve(app).await?));

    let mut surprises = 0;
    for event in EVENTS {
        let request = stripe.sample(event).set("data.object.customer", "cus_123").sign()?;
        surprises += usize::from(send(request).await?.0 != StatusCode::OK);
    }

    println!("\nAn inbox acknowledges three events of one customer, and handles them in order:\n");
    println!("event                          attempt  result");
    for expected in [(EVENTS[0], 1), (EVENTS[0], 2), (EVENTS[1], 1), (EVENTS[2], 1)] {
        let next = timeout(Duration::from_secs(30), attempts.recv()).await?;
        let (event, attempt, has_failed) = next.ok_or("the worker has ended")?;
        surprises += usize::from((&*event, attempt) != expected);
        let result = if has_failed { "failed; the others wait for its retry" } else { "done" };
        println!("{event:<31}{attempt:<9}{result}");
    }
    Ok(surprises)
}

#[tokio::main]
async fn main() -> Result<ExitCode, BoxError> {
    let surprises = show_verification().await? + show_inbox().await?;
    println!("\nSurprises: {surprises}.");
    Ok(if surprises == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
