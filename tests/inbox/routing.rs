//! Tests how the worker's request passes through the user's router.

use std::{net::SocketAddr, time::Duration};

use axum::{
    Extension, Json, Router,
    extract::{ConnectInfo, MatchedPath, OriginalUri, Path, RawQuery, Request, State as Shared},
    http::StatusCode,
    middleware::{self, Next},
    response::IntoResponse,
    routing::post,
};
use axum_webhooks::{Provider, VerifiedWebhook, events::shopify, inbox::State};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use crate::{
    common::{layer, send, signer},
    support::*,
};

#[tokio::test]
async fn extractors_work_as_before_under_nest() {
    async fn handler(
        Shared(told): Shared<UnboundedSender<String>>,
        (Path((version, shop)), RawQuery(query)): (Path<(u8, String)>, RawQuery),
        (route, OriginalUri(uri)): (MatchedPath, OriginalUri),
        (Extension(region), ConnectInfo(peer)): (Extension<&'static str>, ConnectInfo<SocketAddr>),
        Json(event): Json<Value>,
    ) {
        let query = query.unwrap();
        let route = route.as_str();
        told.send(format!(
            "{version} {shop} {query} {route} {uri} {region} {peer} {}",
            event["id"]
        ))
        .unwrap();
    }
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let (tell, mut told) = unbounded_channel();
    let hooks = Router::new()
        .route("/{shop}", post(handler).route_layer(stripe_layer(inbox.endpoint("stripe"))));
    let app = Router::new().nest("/v/{version}", hooks).layer(Extension("eu")).with_state(tell);

    let mut request = stripe().url("/v/2/caf%C3%A9?x=1").sign(r#"{"id":"evt_1"}"#).unwrap();
    request.extensions_mut().insert(ConnectInfo(SocketAddr::from(([192, 0, 2, 1], 4000))));
    assert_eq!(send(&app, request).await.status, StatusCode::OK);
    let _worker = RunningWorker::on(&inbox, &app);
    until_there_are(1, State::Done, &inbox).await;
    let expected = r#"2 café x=1 /v/{version}/{shop} /v/2/caf%C3%A9?x=1 eu 192.0.2.1:4000 "evt_1""#;
    assert_eq!(told.recv().await.unwrap(), expected);
}

#[tokio::test]
async fn a_type_in_a_header_picks_the_variant_and_stays_unsigned() {
    #[derive(Deserialize)]
    enum Topic {
        #[serde(rename = "orders/create")]
        Created(Value),
    }
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let sender = signer(Provider::shopify())
        .header("x-shopify-topic", "orders/create")
        .header("x-shopify-shop-domain", "a.example.com");
    let layer = layer(&sender).inbox(inbox.endpoint("shop").commit_timeout(NEVER)).unwrap();
    let typed = async |_: VerifiedWebhook<shopify::Event<Value>>| {};
    let app = seen.accepting(layer.clone()).route("/typed", post(typed).route_layer(layer));
    // This body is larger than axum's own limit of 2 MiB.
    let body = format!(r#"{{"id":1,"note":"{}"}}"#, "x".repeat(3 << 20));
    send(&app, sender.sign(&body).unwrap()).await;
    send(&app, sender.url("/typed").sign(&body).unwrap()).await;
    let _worker = RunningWorker::on(&inbox, &app);
    until_there_are(2, State::Done, &inbox).await;

    let delivery = &seen.all()[0];
    let Topic::Created(order) = delivery.parse().unwrap();
    assert_eq!(order["id"], 1);
    assert!(!delivery.is_event_type_signed() && !delivery.is_event_id_signed());
}

#[tokio::test]
async fn a_copy_of_the_workers_request_from_outside_is_refused() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let (tell, mut told) = unbounded_channel();
    let app = seen.accepting(stripe_layer(inbox.endpoint("stripe")));
    let spy = middleware::map_request(move |request: Request| {
        let (parts, body) = request.into_parts();
        tell.send(parts.clone()).unwrap();
        async { Request::from_parts(parts, body) }
    });
    deliver(&app, "evt_1").await;
    let _worker = RunningWorker::on(&inbox, &app.clone().layer(spy));
    until_there_are(1, State::Done, &inbox).await;

    let with_its_token = told.recv().await.unwrap();
    let mut as_on_the_wire = with_its_token.clone();
    as_on_the_wire.extensions.clear();
    for parts in [as_on_the_wire, with_its_token] {
        let reply = send(&app, Request::from_parts(parts, "{}".into())).await;
        assert_eq!(reply.status, StatusCode::UNAUTHORIZED);
    }
    assert_eq!(seen.all().len(), 1);
}

#[tokio::test]
async fn what_a_middleware_answers_does_not_count() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let app = HandlerLog::default().app(
        stripe_layer(inbox.endpoint("stripe").retry_after([])),
        |delivery| async move {
            match delivery.event_id().unwrap() {
                "fails" => StatusCode::BAD_GATEWAY,
                "hangs" => std::future::pending().await,
                _ => StatusCode::OK,
            }
        },
    );
    for id in ["fails", "hangs", "works"] {
        deliver(&app, id).await;
    }
    let contrary = middleware::from_fn(async |request: Request, next: Next| {
        match tokio::time::timeout(Duration::from_millis(500), next.run(request)).await {
            Ok(response) if response.status().is_success() => {
                StatusCode::BAD_GATEWAY.into_response()
            }
            _ => StatusCode::OK.into_response(),
        }
    });
    let _worker = RunningWorker::on(&inbox, &app.layer(contrary));
    until_there_are(2, State::Dead, &inbox).await;
    let stored = events(&inbox).await;
    assert_eq!(
        stored[1].error.as_deref(),
        Some("a middleware answered 200 before the handler finished")
    );
    assert_eq!(stored[2].state, State::Done);
}

#[tokio::test]
async fn a_layer_around_a_whole_service_works() {
    let (database, _folder) = TestDatabase::sqlite_file();
    let inbox = database.open().await;
    let (logs, _guard) = crate::common::Logs::capture(tracing::Level::WARN);
    let routes = Router::new().route("/hook", post(async |_: VerifiedWebhook<Value>| {}));
    let app = Router::new()
        .fallback_service(tower::Layer::layer(&stripe_layer(inbox.endpoint("stripe")), routes));
    let _worker = RunningWorker::on(&inbox, &app);
    deliver(&app, "evt_1").await;
    until_there_are(1, State::Done, &inbox).await;
    assert_eq!(logs.lines_with("cannot tell the handler's 2xx from a fallback's").len(), 1);
}
