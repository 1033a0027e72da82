//! Asks a vendor to resend the events that never arrived.
//!
//! Nothing here stores an event or calls a handler. A resent event comes in through the layer, and is
//! verified like any other.

mod client;
mod hook;
mod lease;
mod listing;
mod options;
mod pass;
mod purge;
mod report;
mod schedule;
pub(super) mod state;
mod telemetry;

pub(super) use self::{hook::CatchUpHook, purge::purge_removed_hooks, schedule::keep_catching_up};
pub use self::{
    options::CatchUp,
    report::{CatchUpMode, CatchUpReport, MissedEvent},
};
