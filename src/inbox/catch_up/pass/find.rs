//! Finds the events at which no attempt has succeeded.

use std::{
    collections::{HashMap, HashSet},
    time::Duration,
};

use http::Method;

use super::{ApiCallError, CatchUpPass, ResendCandidate};
use crate::inbox::{
    InboxError,
    catch_up::{
        listing::{AttemptListing, ListedEvent},
        state::{TRACKING_PERIOD, TrackedEvent},
    },
};

/// A pass starts this long before the position, because an attempt may take minutes to be listed.
const OVERLAP: Duration = Duration::from_secs(15 * 60);

/// This is two million attempts. It bounds the time and memory that an endless list can take.
const MAX_PAGES: usize = 20_000;

type TrackedEvents = HashMap<String, TrackedEvent>;

impl CatchUpPass<'_> {
    /// Returns what was listed, and the events to recover unless the inbox has them, from the oldest.
    pub(super) async fn find_missing(
        &mut self,
    ) -> Result<(AttemptListing, Vec<ResendCandidate>), InboxError> {
        let stored = self.db.missed_events(&self.hook.key).await?.into_iter();
        let tracked: TrackedEvents = stored.map(|event| (event.event_id.clone(), event)).collect();
        let listing = self.list(&tracked).await?;

        let mut candidates = Vec::new();
        for (event_id, listed) in &listing.events {
            if let ListedEvent::Failed(attempts) = listed
                && !tracked.contains_key(event_id)
                && let Some(event) = TrackedEvent::new(attempts)
                && event.first_sent_at >= self.ago(self.hook.inbox_retention)
            {
                candidates.push(ResendCandidate { event, stored: None });
            }
        }
        for stored in tracked.into_values() {
            let listed = listing.events.get(&stored.event_id);
            let is_old = stored.first_sent_at < self.ago(TRACKING_PERIOD);
            if matches!(listed, Some(ListedEvent::Delivered)) || (is_old && stored.is_given_up) {
                self.forget(Some(&stored)).await?;
                continue;
            }
            let mut event = stored.clone();
            if let Some(ListedEvent::Failed(attempts)) = listed {
                event.apply_new_attempts(attempts);
            }
            candidates.push(ResendCandidate { event, stored: Some(stored) });
        }
        if let Some(types) = &self.event_types {
            candidates.retain(|candidate| types.contains(&candidate.event.event_type));
        }
        candidates.sort_by_key(|ResendCandidate { event, .. }| {
            (event.first_sent_at, event.first_attempt_id)
        });
        Ok((listing, candidates))
    }

    /// Lists back to the position, and then as far as it takes to judge the redeliveries among those.
    async fn list(&mut self, tracked: &TrackedEvents) -> Result<AttemptListing, InboxError> {
        let position =
            if self.state.event_types == self.event_types { self.state.position } else { None };
        let oldest = self.ago(self.hook.inbox_retention);
        let since = position
            .and_then(|time| time.checked_sub(OVERLAP))
            .map_or(oldest, |time| time.max(oldest));

        let client = &self.hook.client;
        let mut url = client.base_url.clone() + &client.api.list_path();
        let mut visited = HashSet::new();
        let mut listing = AttemptListing::default();
        let mut undecided = None;
        while visited.len() < MAX_PAGES && visited.insert(url.clone()) {
            let response = self.request(Method::GET, &url).await?;
            let page = client.api.parse_page(&response).map_err(ApiCallError::from)?;
            let is_past_start = page.attempts.last().is_some_and(|attempt| attempt.sent_at < since);
            self.report.listed += page.attempts.len() as u64;
            page.attempts.into_iter().for_each(|attempt| listing.add(attempt, since));

            let Some(next_url) = page.next_url else { return Ok(listing) };
            url = next_url;
            if is_past_start && undecided.is_none() {
                undecided = Some(self.undecided_events(&listing, tracked).await?);
            }
            if let Some(ids) = &mut undecided {
                ids.retain(|id| {
                    listing.events.get(id).is_some_and(ListedEvent::lacks_first_attempt)
                });
                if ids.is_empty() {
                    return Ok(listing);
                }
            }
        }
        Err(InboxError::new("the list of deliveries does not end, so the pass was cut short"))
    }

    /// Returns the missing events that someone else has had resent. An earlier attempt at such an event
    /// may have succeeded.
    async fn undecided_events(
        &self,
        listing: &AttemptListing,
        tracked: &TrackedEvents,
    ) -> Result<Vec<String>, InboxError> {
        let mut ids = Vec::new();
        for (id, event) in &listing.events {
            if event.lacks_first_attempt()
                && !tracked.contains_key(id)
                && !self.has_arrived(id).await?
            {
                ids.push(id.clone());
            }
        }
        Ok(ids)
    }
}
