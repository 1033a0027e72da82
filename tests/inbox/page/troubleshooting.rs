//! Tests the page's search, its groups of failures, its pauses and its counts of refusals.

use axum::http::StatusCode;
use axum_webhooks::inbox::{Filter, State};

use super::{
    TestPage,
    views::{link_after, listed},
};
use crate::{common::send, incident::Incident, support::*};

async fn with_incident() -> (TestPage, Incident) {
    let site = TestPage::empty().await;
    let incident = Incident::start(&site.inbox).await;
    (site, incident)
}

fn rows(html: &str) -> Vec<u32> {
    html.split_once("<tbody>").map_or_else(Vec::new, |(_, table)| listed(table))
}

#[tokio::test]
async fn the_search_box_finds_an_id_or_a_subject_and_else_offers_the_bodies() {
    let (site, _incident) = with_incident().await;
    assert_eq!(rows(&site.get("/search?q=evt_7").await.text), [7]);
    let history = site.get("/search?q=+cus_123+").await.text;
    assert_eq!(rows(&history), [1, 2, 3]);
    assert!(history.contains(">event 1</a>") && history.contains("Retry it now"), "{history}");

    let nothing = site.get("/search?q=in_13").await.text;
    assert!(nothing.contains(r#"name="contains" value="in_13""#), "{nothing}");
    let found = site.get("/events?contains=0%25_o").await.text;
    assert_eq!(rows(&found), [13]);
    assert!(
        found.contains("bodies of 213 events, back to 20") && !found.contains("all that match")
    );

    let first = site.get("/events?contains=invoice.paid").await.text;
    let second = site.get(&link_after(r#"rel="next""#, &first)).await.text;
    assert_eq!((rows(&first).len(), rows(&second)[0]), (50, rows(&first)[49] - 1));
}

#[tokio::test]
async fn a_search_or_a_group_never_widens_a_discard() {
    let site = TestPage::with_events(2).await;
    for query in ["contains=evt_1", "q=evt_1", "group=0123"] {
        assert_eq!(site.get(&format!("/discard?{query}")).await.status, StatusCode::BAD_REQUEST);
        let reply = site.post(&format!("/discard?count=9&{query}")).await;
        assert_eq!(reply.status, StatusCode::BAD_REQUEST);
    }
    assert_eq!(site.states().await.len(), 2);
}

#[tokio::test]
async fn the_list_selects_kinds_of_state_and_prefixes_of_types() {
    let (site, _incident) = with_incident().await;
    let cases: [(&str, &[u32]); 4] = [
        ("state=retrying&type=invoice.c*", &[1]),
        ("state=blocked", &[3, 2]),
        ("state=unhandled", &[13]),
        ("type=invoice.*&state=dead", &[12, 11]),
    ];
    for (query, expected) in cases {
        assert_eq!(rows(&site.get(&format!("/events?{query}")).await.text), expected, "{query}");
    }
}

#[tokio::test]
async fn one_click_replays_a_group_without_the_events_that_came_later() {
    let (site, incident) = with_incident().await;
    let front = site.get("").await.text;
    assert!(front.contains("<strong>8</strong> retrying") && !front.contains("Nothing is due"));
    let failures = site.get("/failures").await.text;
    for expected in ["7 retrying", "2 dead", "1 unhandled", "coupon.created", ">cus_123</bdi>"] {
        assert!(failures.contains(expected), "{expected}");
    }
    let replay = link_after("<form method", failures.split_once("2 dead").unwrap().1);

    incident.send(300, "invoice.voided", "cus_300").await;
    incident.drain().await;
    assert_eq!(site.post(&replay).await.headers["location"], "./failures?replayed=2");
    assert_eq!(site.inbox.count(&Filter::all().state(State::Dead)).await.unwrap(), 1);
}

#[tokio::test]
async fn a_group_that_has_grown_is_not_replayed_unseen() {
    let site = TestPage::with_events(4).await;
    let replay = link_after(r#"<form method"#, &site.get("/failures").await.text);
    site.database.sql("UPDATE {work} SET due = NULL").await;
    assert_eq!(site.post(&replay).await.status, StatusCode::CONFLICT);
    assert_eq!(site.states().await, [State::Dead; 4]);
}

#[tokio::test]
async fn refusals_show_while_the_database_takes_no_write() {
    let site = TestPage::empty().await;
    let app = HandlerLog::default().accepting(stripe_layer(site.inbox.endpoint("billing")));
    let lock = site.database.lock().await;
    assert_eq!(send(&app, event("evt_1")).await.code(), "inbox_unavailable");
    assert!(site.get("").await.text.contains("Refused in 24 h: 1<"));
    assert!(site.get("/refusals").await.text.contains("inbox_unavailable"));
    lock.release().await;
}

#[tokio::test]
async fn a_pause_shows_on_every_page_until_it_is_resumed() {
    let site = TestPage::with_events(1).await;
    let mistyped = site.post("/pause?endpoint=biling").await;
    assert!(mistyped.status == StatusCode::NOT_FOUND && mistyped.text.contains("exist: billing"));
    assert!(site.get("/events?endpoint=biling").await.text.contains("exist: billing"));

    let pages =
        ["", "/events", "/event?id=1", "/failures", "/refusals", "/search?q=a", "/event?id=9"];
    for (action, is_paused) in [("pause", true), ("resume", false)] {
        site.post(&format!("/{action}?endpoint=billing")).await;
        assert_eq!(site.inbox.stats().await.unwrap()[0].is_paused, is_paused);
        for page in pages {
            assert_eq!(
                site.get(page).await.text.contains("billing</bdi> is paused"),
                is_paused,
                "{page}"
            );
        }
    }
}

#[tokio::test]
async fn refusals_come_with_their_cause_and_fix() {
    let (site, _incident) = with_incident().await;
    assert!(site.get("").await.text.contains("Refused in 24 h: 40"));
    let html = site.get("/refusals?endpoint=billing&since=2h").await.text;
    for expected in ["40 refused", "signature_mismatch", "<code>WebhookLayer::diagnose</code>"] {
        assert!(html.contains(expected), "{expected}");
    }
    assert!(site.get("/refusals?until=2h").await.text.contains("No request was refused"));
}

#[tokio::test]
async fn a_large_inbox_is_counted_up_to_a_limit_unless_asked_for_all() {
    let site = TestPage::with_events(1).await;
    let copy = "WITH RECURSIVE numbers (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM numbers WHERE n < 50100)
        INSERT INTO {events} (id, endpoint, key, received_at, key_fixes_id)
        SELECT n, endpoint, key, received_at, 1 FROM numbers, {events} WHERE id = 1;
        INSERT INTO {work} (event, endpoint) SELECT id, endpoint FROM {events} WHERE id > 1";
    site.database.sql(copy).await;
    let quick = site.get("").await.text;
    for expected in ["<strong>50,000+</strong> dead", "<strong>–</strong> done", "At least 5,000"]
    {
        assert!(quick.contains(expected), "{expected}");
    }
    let exact = site.get("/overview?exact=true").await.text;
    assert!(exact.contains("<strong>50,100</strong> dead") && !exact.contains("Count all"));

    let quick = site.get("/failures").await.text;
    assert!(quick.contains("2,000 dead") && quick.contains("failures?exact=true"));
    assert!(site.get("/failures?exact=true").await.text.contains("50,099 dead"));
}
