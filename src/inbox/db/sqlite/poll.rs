//! The statements of a worker's poll, in their order.

use serde::Serialize;
use sqlx::SqliteConnection;

use super::{json, now};
use crate::inbox::db::{
    ClaimRequest, Completion, PollRequest, PollResult, Row, SelectiveClaim, StorageError, bigint,
};

pub(super) async fn poll(
    connection: &mut SqliteConnection,
    request: &PollRequest,
) -> Result<PollResult, StorageError> {
    let PollRequest { owner, lease, completions, upkeep, claims } = request;
    let lease = bigint(lease.as_millis());
    let now = now();
    let statement = |sql: &'static str| sqlx::query(sql).bind(now).bind(*owner);
    let mut rows = Vec::new();

    if !completions.is_empty() {
        let completions = json(completions.iter().map(completion_columns))?;
        let complete = statement(include_str!("sql/complete.sql")).bind(completions);
        complete.execute(&mut *connection).await?;
    }
    if let Some(upkeep) = upkeep {
        let renew = statement(include_str!("sql/renew_leases.sql"));
        renew.bind(lease).bind(json(&upkeep.running)?).execute(&mut *connection).await?;
        if upkeep.rescues {
            let rescue = statement(include_str!("sql/rescue.sql"));
            rows.extend(rescue.fetch_all(&mut *connection).await?);
        }
    }
    let mut result = PollResult::default();
    for claim in claims {
        let Some(selective) = &claim.selective else {
            let simple = statement(include_str!("sql/claim.sql"))
                .bind(lease)
                .bind(&*claim.endpoint)
                .bind(bigint(claim.count))
                .bind(claim.crash_limit());
            rows.extend(simple.fetch_all(&mut *connection).await?);
            continue;
        };
        let decision =
            selective.decide(claim, candidates(connection, now, claim, selective).await?)?;
        if !decision.claim.is_empty() || !decision.block.is_empty() {
            let chosen = statement(include_str!("sql/claim_chosen.sql"))
                .bind(lease)
                .bind(json(&decision.claim)?)
                .bind(json(&decision.block)?);
            rows.extend(chosen.fetch_all(&mut *connection).await?);
        }
        result.heads.extend(decision.head.map(|head| (claim.endpoint.to_string(), head)));
    }
    result.add_rows(Row::all(rows))?;
    Ok(result)
}

async fn candidates(
    connection: &mut SqliteConnection,
    now: i64,
    claim: &ClaimRequest,
    selective: &SelectiveClaim,
) -> Result<Vec<Row>, StorageError> {
    let prepare = sqlx::query_scalar(include_str!("sql/prepare_candidates.sql"))
        .bind(now)
        .bind(&*claim.endpoint)
        .bind(json(&selective.ended_subjects)?)
        .bind(&selective.last_tenant)
        .bind(bigint(selective.tenants_to_read()));
    let tenants: Vec<String> = prepare.fetch_all(&mut *connection).await?;
    let per_tenant = selective.candidates_to_read().div_ceil(tenants.len().max(1));
    let candidates = sqlx::query(include_str!("sql/candidates.sql"))
        .bind(now)
        .bind(&*claim.endpoint)
        .bind(json(&tenants)?)
        .bind(bigint(per_tenant))
        .bind(selective.order.name());
    Ok(Row::all(candidates.fetch_all(connection).await?))
}

fn completion_columns(completion: &Completion) -> impl Serialize {
    (
        completion.id,
        completion.attempt,
        completion.state_name(),
        completion.pause(),
        bigint(completion.duration.as_millis()),
        completion.status_code(),
        completion.storable_error(),
    )
}
