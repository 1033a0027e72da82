use axum::{
    Router,
    http::{HeaderValue, StatusCode},
    routing::post,
};
use axum_webhooks::{
    Provider, WebhookLayer,
    inbox::{Filter, State},
    layer::Tenant,
};
use futures_util::future::join_all;
use serde_json::json;

use crate::{
    common::{layer, send, with_body},
    support::*,
};

pub async fn an_acknowledged_event_is_stored_and_a_duplicate_is_not(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let app = seen.accepting(stripe_layer(inbox.endpoint("stripe")));
    for id in ["evt_1", "evt_2", "evt_1"] {
        deliver(&app, id).await;
    }
    let forged = send(&app, with_body(event("evt_3"), r#"{"id":"evt_4"}"#)).await;
    assert_eq!(forged.status, StatusCode::UNAUTHORIZED);

    let stored = events(&database.open().await).await;
    let ids: Vec<_> = stored.iter().map(|event| event.event_id.as_deref().unwrap()).collect();
    assert_eq!(ids, ["evt_1", "evt_2"]);
    assert!(stored.iter().all(|event| event.state == State::Waiting) && seen.all().is_empty());

    let _worker = RunningWorker::on(&inbox, &app);
    until_there_are(2, State::Done, &inbox).await;
    deliver(&app, "evt_1").await;
    assert_eq!((events(&inbox).await.len(), seen.all().len()), (2, 2));
}

pub async fn an_event_without_an_id_is_stored_each_time(database: TestDatabase) {
    let inbox = database.open().await;
    let endpoints = [
        (inbox.endpoint("plain"), 2),
        (inbox.endpoint("bytes").key_on_signed_bytes(), 1),
        (inbox.endpoint("own").key(|_| Some("one".into())), 1),
    ];
    for (endpoint, expected) in endpoints {
        let app = HandlerLog::default().accepting(stripe_layer(endpoint));
        for _ in 0..2 {
            assert_eq!(send(&app, stripe().sign("{}").unwrap()).await.status, StatusCode::OK);
        }
        assert_eq!(inbox.discard(&Filter::all()).await.unwrap(), expected);
    }
}

pub async fn a_key_of_ones_own_joins_events_with_different_ids(database: TestDatabase) {
    let inbox = database.open().await;
    let app = HandlerLog::default()
        .accepting(stripe_layer(inbox.endpoint("own").key(|_| Some("one".into()))));
    for id in ["evt_1", "evt_2"] {
        deliver(&app, id).await;
    }
    assert_eq!(events(&inbox).await.len(), 1);
}

pub async fn one_event_in_two_transmissions_is_stored_once(database: TestDatabase) {
    let Ok(paypal) = "paypal".parse() else {
        return assert_eq!(cfg!(feature = "x509").then_some("PayPal is missing"), None);
    };
    let inbox = database.open().await;
    let sender = crate::common::signer(paypal);
    let seen = HandlerLog::default();
    let app = seen.accepting(layer(&sender).inbox(slow_disk_endpoint(&inbox, "paypal")).unwrap());
    for (transmission, body, stored) in [
        ("t1", r#"{"id":"WH-1"}"#, 1),
        ("t2", r#"{"id":"WH-1"}"#, 1),
        ("t1", r#"{"id":"WH-2"}"#, 1),
        ("t3", r#"{"id":"WH-2"}"#, 2),
        ("t4", r#"{"id":"WH-2","amount":1}"#, 3),
    ] {
        let request = sender.clone().header("paypal-transmission-id", transmission).sign(body);
        assert_eq!(send(&app, request.unwrap()).await.status, StatusCode::OK);
        assert_eq!(events(&inbox).await.len(), stored, "{transmission} {body}");
    }

    // Once the first copy is gone, another transmission still has its idempotency key.
    inbox.worker(app.clone()).concurrency(1).drain().await.unwrap();
    inbox.discard(&Filter::all()).await.unwrap();
    let request = sender.header("paypal-transmission-id", "t5").sign(r#"{"id":"WH-1"}"#);
    send(&app, request.unwrap()).await;
    inbox.worker(app).drain().await.unwrap();
    let keys: Vec<_> = seen.all().iter().map(|event| event.idempotency_key().unwrap()).collect();
    assert!(keys[3] == keys[0] && keys[1] != keys[0], "{keys:?}");
}

pub async fn copies_that_arrive_at_once_at_two_replicas_are_stored_once(database: TestDatabase) {
    let inboxes = [database.open().await, database.open().await];
    let apps = inboxes.each_ref().map(|inbox| {
        HandlerLog::default()
            .accepting(stripe_layer(inbox.endpoint("stripe").commit_timeout(NEVER)))
    });
    for round in 0..5 {
        let ids: Vec<_> = (0..100).map(|number| format!("evt_{round}_{}", number / 2)).collect();
        join_all(ids.iter().map(|id| deliver(&apps[0], id))).await;
        // The opposite orders would deadlock two inserts that did not sort their keys. The writer
        // would retry, so only PostgreSQL's log shows that.
        let ids: Vec<_> = (0..100).map(|number| format!("evt_{round}_b{number}")).collect();
        let up = join_all(ids.iter().map(|id| deliver(&apps[0], id)));
        tokio::join!(up, join_all(ids.iter().rev().map(|id| deliver(&apps[1], id))));
    }
    assert_eq!(inboxes[0].count(&Filter::all()).await.unwrap(), 750);
    assert_eq!(inboxes[0].count(&Filter::all().state(State::Waiting)).await.unwrap(), 750);
}

pub async fn one_id_at_two_endpoints_routes_or_tenants_is_several_events(database: TestDatabase) {
    let inbox = database.open().await;
    let shared = stripe_layer(inbox.endpoint("shared"));
    let tenants = WebhookLayer::for_tenants(Provider::stripe(), |request| async move {
        Ok(request.param("shop").map(|shop| Tenant::new(shop, ["whsec_inbox"])))
    });
    let tenants = tenants.unwrap().inbox(inbox.endpoint("tenants")).unwrap();
    let app = Router::new()
        .route("/a", post(async || {}).route_layer(shared.clone()))
        .route("/b", post(async || {}).route_layer(shared))
        .route("/shops/{shop}", post(async || {}).route_layer(tenants));
    let other = Router::new()
        .route("/a", post(async || {}).route_layer(stripe_layer(inbox.endpoint("other"))));

    let targets =
        [(&app, "/a"), (&app, "/b"), (&app, "/shops/x"), (&app, "/shops/y"), (&other, "/a")];
    for (app, path) in [targets, targets].concat() {
        let request = stripe().url(path).sign(r#"{"id":"evt_1"}"#).unwrap();
        assert_eq!(send(app, request).await.status, StatusCode::OK);
    }
    assert_eq!(events(&inbox).await.len(), 5);
    assert_eq!(inbox.count(&Filter::all().tenant("x")).await.unwrap(), 1);
}

pub async fn any_text_and_any_bytes_come_back_as_they_were(database: TestDatabase) {
    let inbox = database.open().await;
    let seen = HandlerLog::default();
    let name = "it's \\ \"$1\" ü";
    let endpoint = inbox.endpoint(name).retry_after([]).commit_timeout(NEVER);
    let app = seen.app(stripe_layer(endpoint), |_| async {
        (StatusCode::IM_A_TEAPOT, b"\0'; DROP TABLE work; -- \xff".to_vec())
    });
    let long: String =
        (0..9000_u32).map(|n| char::from_u32(0x4e00 + n * 7919 % 20_000).unwrap()).collect();
    let texts = ["'); DROP TABLE events; --", "a\0b", "\\x00 $$ %_ 🦀", &long];
    let mut bodies =
        texts.map(|text| json!({ "id": text, "type": text }).to_string().into_bytes()).to_vec();
    bodies.extend([Vec::new(), (0..=255).cycle().take(3 << 20).collect()]);
    let odd = HeaderValue::from_bytes(b"caf\xe9 \xff\t'").unwrap();
    for body in &bodies {
        let mut request = stripe().sign(body).unwrap();
        request.headers_mut().append("x-note", odd.clone());
        request.headers_mut().append("x-note", HeaderValue::from_static("second"));
        assert_eq!(send(&app, request).await.status, StatusCode::OK);
    }

    let _worker = RunningWorker::spawn(inbox.worker(app).concurrency(1));
    until_there_are(6, State::Dead, &inbox).await;
    for (delivery, body) in seen.all().iter().zip(&bodies) {
        assert!(delivery.body() == body);
        assert_eq!(
            Vec::from_iter(delivery.headers().get_all("x-note")),
            [odd.clone(), "second".parse().unwrap()].each_ref()
        );
    }
    assert_eq!(seen.ids()[..4], texts);
    for text in texts {
        let filter = Filter::all().endpoint(name).event_id(text).event_type(text);
        let found = inbox.list(&filter, 10).await.unwrap();
        assert_eq!(found.len(), 1);
        let expected = "the handler answered 418: \u{fffd}'; DROP TABLE work; -- \u{fffd}";
        assert_eq!(found[0].error.as_deref(), Some(expected));
    }
}

pub async fn an_event_that_the_database_refuses_fails_alone(database: TestDatabase) {
    let inbox = database.open().await;
    database
        .sql("CREATE UNIQUE INDEX one_of_a_kind ON {events} (event_type) WHERE event_type = 'rare'")
        .await;
    let app = HandlerLog::default()
        .accepting(layer(&stripe()).inbox(inbox.endpoint("stripe").commit_timeout(NEVER)).unwrap());
    let rare = |id| stripe().sign(json!({ "id": id, "type": "rare" }).to_string()).unwrap();
    assert_eq!(send(&app, rare("first")).await.status, StatusCode::OK);

    let replies =
        join_all([event("a"), rare("second"), event("b")].map(|request| send(&app, request))).await;
    assert_eq!(Vec::from_iter(replies.iter().map(|reply| reply.status.as_u16())), [200, 503, 200]);
    assert_eq!(
        (replies[1].code(), &replies[1].headers["retry-after"]),
        ("inbox_unavailable", &5.into())
    );
    assert_eq!(events(&inbox).await.len(), 3);
}
