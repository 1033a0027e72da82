//! The function calls of a worker's poll, in their order.

use sqlx::postgres::PgRow;

use super::{PostgresStorage, Transaction, column, unnamed};
use crate::inbox::db::{
    ClaimRequest, Completion, PollRequest, PollResult, Row, StorageError, bigint,
};

impl PostgresStorage {
    pub(super) async fn poll_in(
        &self,
        transaction: &mut Transaction<'_>,
        request: &PollRequest,
    ) -> Result<PollResult, StorageError> {
        let mut result = PollResult::default();
        result.add_rows(Row::all(self.call_poll(transaction, request).await?))?;
        for claim in &request.claims {
            let Some(selective) = &claim.selective else { continue };
            let candidates = unnamed(self.candidates.clone())
                .bind(&*claim.endpoint)
                .bind(selective.order.name())
                .bind(&selective.ended_subjects)
                .bind(&selective.last_tenant)
                .bind(bigint(selective.tenants_to_read()))
                .bind(bigint(selective.candidates_to_read()));
            let decision =
                selective.decide(claim, Row::all(transaction.fetch(candidates).await?))?;
            if !decision.claim.is_empty() || !decision.block.is_empty() {
                let claim = unnamed(self.claim.clone())
                    .bind(request.owner)
                    .bind(bigint(request.lease.as_millis()))
                    .bind(&decision.claim)
                    .bind(&decision.block);
                result.add_rows(Row::all(transaction.fetch(claim).await?))?;
            }
            result.heads.extend(decision.head.map(|head| (claim.endpoint.to_string(), head)));
        }
        Ok(result)
    }

    /// Records the completions, maintains the leases and makes the simple claims.
    async fn call_poll(
        &self,
        transaction: &mut Transaction<'_>,
        PollRequest { owner, lease, completions, upkeep, claims }: &PollRequest,
    ) -> Result<Vec<PgRow>, StorageError> {
        let simple: Vec<&ClaimRequest> =
            claims.iter().filter(|claim| claim.selective.is_none()).collect();
        let poll = unnamed(self.poll.clone())
            .bind(owner)
            .bind(bigint(lease.as_millis()))
            .bind(column(completions, |completion| bigint(completion.id)))
            .bind(column(completions, |completion| bigint(completion.attempt)))
            .bind(column(completions, Completion::state_name))
            .bind(column(completions, Completion::pause))
            .bind(column(completions, |completion| bigint(completion.duration.as_millis())))
            .bind(column(completions, Completion::status_code))
            .bind(column(completions, Completion::storable_error))
            .bind(upkeep.as_ref().map(|upkeep| column(&upkeep.running, |&id| bigint(id))))
            .bind(upkeep.as_ref().is_some_and(|upkeep| upkeep.rescues))
            .bind(column(&simple, |claim| &*claim.endpoint))
            .bind(column(&simple, |claim| bigint(claim.count)))
            .bind(column(&simple, |claim| claim.crash_limit()));
        transaction.fetch(poll).await
    }
}
