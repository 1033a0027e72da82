//! Reads the responses of GitHub's deliveries API.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use http::{
    HeaderMap, Response,
    header::{LINK, RETRY_AFTER},
};
use serde::Deserialize;

use crate::{
    provider::delivery_api::{ApiError, AttemptResult, DeliveryAttempt, DeliveryPage},
    scheme::TimeUnit,
};

/// The fields of one listed delivery that catch-up needs.
#[derive(Deserialize)]
struct ListedDelivery {
    id: u64,
    guid: String,
    delivered_at: String,
    #[serde(default)]
    redelivery: bool,
    status: Option<String>,
    status_code: Option<u16>,
    event: String,
}

pub(super) fn parse_page(response: &Response<Bytes>) -> Result<DeliveryPage, ApiError> {
    let listed = serde_json::from_slice::<Vec<ListedDelivery>>(response.body()).ok();
    let attempts = listed.and_then(|listed| listed.into_iter().map(attempt).collect());
    let attempts = attempts.ok_or_else(|| {
        ApiError::Misconfigured("the answer is not a list of deliveries; check `api_url`".into())
    })?;
    Ok(DeliveryPage { attempts, next_url: next_url(response.headers()) })
}

fn attempt(listed: ListedDelivery) -> Option<DeliveryAttempt> {
    let status = listed.status_code.unwrap_or(0);
    let text = listed.status.unwrap_or_default().to_lowercase();
    let result = match status {
        200..=299 => AttemptResult::Accepted,
        // A failed connection may show as 0, as 502 or as 500 with such a text.
        0 | 408 | 429 | 502.. => AttemptResult::Unavailable,
        _ if text.contains("timed out") || text.contains("connect") => AttemptResult::Unavailable,
        // This includes a 3xx, because GitHub follows no redirect.
        _ => AttemptResult::Refused,
    };
    Some(DeliveryAttempt {
        id: listed.id,
        event_id: listed.guid,
        event_type: listed.event,
        sent_at: TimeUnit::Rfc3339.parse(listed.delivered_at.as_bytes())?,
        is_redelivery: listed.redelivery,
        status,
        result,
    })
}

/// Finds the next page in headers such as `Link: <url>; rel="prev", <url>; rel="next"`.
fn next_url(headers: &HeaderMap) -> Option<String> {
    let values = headers.get_all(LINK).iter().filter_map(|value| value.to_str().ok());
    values.flat_map(|value| value.split('<')).find_map(|link| {
        let (url, parameters) = link.split_once('>')?;
        let mut relations =
            parameters.split([';', ',']).filter_map(|it| it.trim().strip_prefix("rel="));
        relations.any(|relation| relation.trim_matches('"') == "next").then(|| url.to_owned())
    })
}

/// Returns the error for a 403 or a 429, if it shows signs of a rate limit.
pub(super) fn rate_limit(response: &Response<Bytes>) -> Option<ApiError> {
    let asked = number(response.headers(), RETRY_AFTER.as_str()).map(Duration::from_secs);
    let wait = asked.or_else(|| wait_for_quota(response.headers()));
    let says_so = || String::from_utf8_lossy(response.body()).to_lowercase().contains("rate limit");
    (wait.is_some() || response.status() == 429 || says_so()).then_some(ApiError::RateLimited(wait))
}

pub(super) fn wait_for_quota(headers: &HeaderMap) -> Option<Duration> {
    if number(headers, "x-ratelimit-remaining")? > 0 {
        return None;
    }
    let reset = Duration::from_secs(number(headers, "x-ratelimit-reset")?);
    Some(reset.saturating_sub(SystemTime::now().duration_since(UNIX_EPOCH).ok()?))
}

fn number(headers: &HeaderMap, name: &str) -> Option<u64> {
    headers.get(name)?.to_str().ok()?.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_500_is_an_outage_only_if_its_text_says_that_nothing_answered() {
        for (text, is_outage) in [
            ("Timed out", true),
            ("failed to connect to host", true),
            ("Internal Server Error", false),
        ] {
            let listed = json!({
                "id": 1, "guid": "a", "delivered_at": "2026-01-01T00:00:00Z", "event": "push",
                "status_code": 500, "status": text,
            });
            let result = attempt(serde_json::from_value(listed).unwrap()).unwrap().result;
            assert_eq!(result == AttemptResult::Unavailable, is_outage, "{text}");
        }
    }
}
