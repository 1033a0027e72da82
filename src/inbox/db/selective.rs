//! Selective claims, for endpoints that are ordered or have tenants.
//!
//! A simple claim takes the oldest due events. A selective one reads candidates from several tenants,
//! and chooses among them here. A candidate that must wait for another event of its subject is
//! marked as blocked, which takes it out of the index until that event has ended.
//!
//! Selective claims on one inbox never overlap, so two workers cannot start the same subject.

use std::{collections::HashMap, time::Duration};

use super::{ClaimRequest, MAX_CLAIMS, QueueHead, Row, StorageError, poll::POISON_CRASHES};
use crate::inbox::registry::SubjectOrder;

/// Besides one tenant for each free slot, a claim looks at up to this many more. That lets it pass
/// over tenants that already have events running.
const EXTRA_TENANTS: usize = 16;

/// What a selective claim needs to know beyond its [`ClaimRequest`].
pub struct SelectiveClaim {
    pub order: SubjectOrder,
    /// The subjects of the attempts that this poll records. Each has its next event unblocked.
    pub ended_subjects: Vec<i64>,
    /// The tenant that was served last. Tenants take turns in the order of their names.
    pub last_tenant: String,
    /// How many events each tenant has running in this worker.
    pub running: HashMap<String, usize>,
    /// For how many slots to read candidates.
    pub look_ahead: usize,
}

/// A due event at the front of its tenant's queue.
struct ClaimCandidate {
    id: i64,
    tenant: String,
    due_in: i64,
    may_be_poison: bool,
    must_wait: bool,
}

/// What to do with the candidates.
pub(super) struct ClaimDecision {
    pub claim: Vec<i64>,
    pub block: Vec<i64>,
    pub head: Option<QueueHead>,
}

impl SelectiveClaim {
    /// Makes it read at least as far as any claim of a worker with `slots` slots, so that it finds the
    /// poison event that an earlier claim saw.
    pub fn look_as_far_as_any(&mut self, slots: usize) {
        self.look_ahead = slots.min(MAX_CLAIMS) + EXTRA_TENANTS;
    }

    /// Returns how many tenants to read candidates from.
    pub(super) fn tenants_to_read(&self) -> usize {
        self.look_ahead + self.running.len().min(EXTRA_TENANTS)
    }

    /// Returns how many candidates to read in all. Some of them may have to wait.
    pub(super) fn candidates_to_read(&self) -> usize {
        2 * self.look_ahead
    }

    /// Decides from rows of `kind, event, queue, due_in, crashes, must_wait`. A row of the kind
    /// `retry` says when the next retry is due.
    pub(super) fn decide(
        &self,
        request: &ClaimRequest,
        rows: Vec<Row>,
    ) -> Result<ClaimDecision, StorageError> {
        let mut candidates = Vec::new();
        let mut next_retry = None;
        for mut row in rows {
            let kind = row.text()?;
            let candidate = ClaimCandidate {
                id: row.number()?,
                tenant: row.text()?,
                due_in: row.number()?,
                may_be_poison: row.number::<u32>()? >= POISON_CRASHES,
                must_wait: row.number::<i64>()? != 0,
            };
            match kind.as_str() {
                "retry" => next_retry = Some(candidate.due_in.try_into().unwrap_or(0)),
                _ => candidates.push(candidate),
            }
        }
        if candidates.is_empty() {
            let head =
                next_retry.map(|millis| QueueHead::new(Duration::from_millis(millis), false));
            return Ok(ClaimDecision { claim: Vec::new(), block: Vec::new(), head });
        }
        Ok(self.choose(request, candidates))
    }

    fn choose(&self, request: &ClaimRequest, mut candidates: Vec<ClaimCandidate>) -> ClaimDecision {
        let block: Vec<_> = candidates.extract_if(.., |c| c.must_wait).map(|c| c.id).collect();
        let mut poison: Vec<_> = candidates.extract_if(.., |c| c.may_be_poison).collect();
        let mut chosen = Vec::new();
        if request.takes_poison && !poison.is_empty() {
            chosen.push(poison.swap_remove(0));
        } else {
            chosen.extend(self.by_fairness(candidates).take(request.count));
        }

        let mut head = QueueHead::new(Duration::ZERO, !poison.is_empty());
        head.has_advanced = !block.is_empty() || !chosen.is_empty();
        // The turn stays while a poison event waits, so that the next claim finds it again.
        if poison.is_empty() {
            let tenants = chosen.iter().map(|candidate| &candidate.tenant);
            head.last_tenant = tenants.max_by_key(|tenant| self.turn_of(tenant)).cloned();
        }
        ClaimDecision { claim: chosen.iter().map(|c| c.id).collect(), block, head: Some(head) }
    }

    /// Sorts the candidates so that each slot goes to the tenant with the fewest running events, and
    /// among equals to the one whose turn is next.
    fn by_fairness(
        &self,
        mut candidates: Vec<ClaimCandidate>,
    ) -> impl Iterator<Item = ClaimCandidate> {
        candidates.sort_by_key(|candidate| (candidate.due_in, candidate.id));
        let mut running = self.running.clone();
        let mut ranked = Vec::with_capacity(candidates.len());
        for candidate in candidates {
            let count = running.entry(candidate.tenant.clone()).or_default();
            *count += 1;
            ranked.push((*count, candidate));
        }
        ranked.sort_by(|(a_rank, a), (b_rank, b)| {
            (a_rank, self.turn_of(&a.tenant)).cmp(&(b_rank, self.turn_of(&b.tenant)))
        });
        ranked.into_iter().map(|(_, candidate)| candidate)
    }

    /// Orders tenants by name, starting after the one that was served last.
    fn turn_of<'t>(&self, tenant: &'t str) -> (bool, &'t str) {
        (tenant <= self.last_tenant.as_str(), tenant)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each candidate is its tenant, and whether it must wait. Their ids count from 1.
    fn choose(last_tenant: &str, count: usize, candidates: &[(&str, bool)]) -> ClaimDecision {
        let candidate = |(id, &(tenant, must_wait)): (i64, &(&str, bool))| ClaimCandidate {
            id,
            tenant: tenant.into(),
            due_in: 0,
            may_be_poison: false,
            must_wait,
        };
        let claim = SelectiveClaim {
            order: SubjectOrder::None,
            ended_subjects: Vec::new(),
            last_tenant: last_tenant.into(),
            running: HashMap::new(),
            look_ahead: count,
        };
        let request =
            ClaimRequest { endpoint: "a".into(), count, takes_poison: false, selective: None };
        claim.choose(&request, (1..).zip(candidates).map(candidate).collect())
    }

    #[test]
    fn each_tenant_gets_a_slot_before_any_gets_two_starting_after_the_last() {
        let candidates = ["a", "a", "b", "c", "c"].map(|tenant| (tenant, false));
        let decision = choose("b", 4, &candidates);
        assert_eq!(decision.claim, [4, 1, 3, 5]);
        assert_eq!(decision.head.unwrap().last_tenant.as_deref(), Some("b"));
    }

    #[test]
    fn a_claim_has_advanced_if_it_took_or_blocked_an_event() {
        for (count, must_wait, expected) in [(1, false, true), (1, true, true), (0, false, false)] {
            let head = choose("", count, &[("a", must_wait)]).head.unwrap();
            assert_eq!(head.has_advanced, expected, "{count} {must_wait}");
        }
    }
}
