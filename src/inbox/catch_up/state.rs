//! What a catch-up remembers between passes. The JSON of these types is part of the stored format.

use std::{
    ops::Range,
    time::{Duration, SystemTime},
};

use serde::{Deserialize, Serialize};

/// A given-up event is reported for this long after it was first sent.
pub(super) const TRACKING_PERIOD: Duration = Duration::from_secs(30 * 24 * 3600);

/// The state of one hook's catch-up.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CatchUpState {
    /// The time of the newest attempt that the last whole pass saw, by the vendor's clock.
    pub position: Option<SystemTime>,
    /// The worker's filter. The position does not hold for another filter.
    pub event_types: Option<Vec<String>>,
    /// When the last whole pass started, or else the first pass.
    pub checked_at: Option<SystemTime>,
    /// The vendor's rate limit allows no request before this time.
    pub wait_until: Option<SystemTime>,
    /// The latest period whose events could no longer be checked.
    pub gap: Option<Range<SystemTime>>,
    pub last_pass: Option<PassSummary>,
    /// The events that were resent last, from the oldest.
    pub recently_resent: Vec<TrackedEvent>,
}

/// How a pass ended.
#[derive(Clone, Serialize, Deserialize)]
pub struct PassSummary {
    pub ended_at: SystemTime,
    pub listed: u64,
    pub resent: u64,
    /// How many events are given up and still missing, including those of earlier passes.
    pub given_up: u64,
    pub error: Option<String>,
}

/// An event that the vendor failed to deliver, and that the inbox does not have.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct TrackedEvent {
    pub event_id: String,
    pub event_type: String,
    pub first_sent_at: SystemTime,
    /// This orders the events that were first sent in one second.
    pub first_attempt_id: u64,
    /// The newest attempt that a pass has seen, and the receiver's status in it.
    pub attempt_id: u64,
    pub status: u16,
    /// How often it was resent, without the times when the receiver was unavailable.
    pub tries: u32,
    /// When the vendor was last asked to resend it.
    pub requested_at: Option<SystemTime>,
    /// Whether the vendor's API failed at the last request to resend it.
    pub has_api_failed: bool,
    pub is_given_up: bool,
}
