//! These cases run on both engines.

mod controls;
mod format;
mod handler_errors;
mod late_results;
mod operating;
mod order_model;
mod ordering;
mod outages;
mod receiving;
mod troubleshooting;
mod working;

use crate::catch_up::recovery as catch_up;

macro_rules! cases {
    ($($module:ident: $($case:ident)+;)+) => {
        mod sqlite {$($(
            #[tokio::test]
            async fn $case() {
                let (database, _folder) = crate::support::TestDatabase::sqlite_file();
                super::$module::$case(database).await;
            }
        )+)+}

        /// Each case is an application of its own, and several use the database at once.
        #[cfg(all(unix, feature = "postgres"))]
        pub async fn check_postgres(url: &str) {
            use futures_util::{FutureExt, StreamExt, stream};

            let mut names = (1..).map(|number| format!("Case-{number}"));
            let mut database = || crate::support::TestDatabase::Postgres { url: url.into(), application: names.next().unwrap() };
            let cases = [$($($module::$case(database()).boxed_local()),+),+];
            stream::iter(cases).for_each_concurrent(3, |case| case).await;
        }
    };
}

cases! {
    receiving:
        an_acknowledged_event_is_stored_and_a_duplicate_is_not
        an_event_without_an_id_is_stored_each_time
        a_key_of_ones_own_joins_events_with_different_ids
        one_event_in_two_transmissions_is_stored_once
        copies_that_arrive_at_once_at_two_replicas_are_stored_once
        one_id_at_two_endpoints_routes_or_tenants_is_several_events
        any_text_and_any_bytes_come_back_as_they_were
        an_event_that_the_database_refuses_fails_alone;
    working:
        the_handler_gets_what_was_verified_after_a_restart
        failures_panics_and_time_outs_are_retried_and_then_dead
        the_default_schedule_has_jitter_and_honours_retry_after
        a_payload_that_does_not_parse_is_dead_at_once_and_runs_after_a_fix
        a_lost_route_uses_no_attempt
        a_slow_handler_keeps_its_lease
        the_events_of_a_vanished_worker_go_ahead_of_the_backlog
        two_workers_share_the_events_and_repeat_none
        a_backlog_of_stuck_handlers_does_not_starve_another_endpoint
        shutdown_waits_for_handlers_and_claims_no_more
        a_poison_event_holds_up_the_others_only_for_a_while
        a_panic_while_a_handler_is_cancelled_is_a_failure
        only_done_events_are_purged
        a_worker_leaves_other_endpoints_alone;
    late_results:
        a_late_success_counts_while_the_event_runs_again
        a_late_success_counts_after_the_event_has_died
        a_late_failure_changes_nothing
        a_late_success_does_not_cancel_a_replay_of_a_later_success
        a_responses_body_holds_no_slot_and_loses_no_status
        a_panic_whose_payload_panics_frees_its_slot
        a_concurrency_limit_inside_the_layer_does_not_delay_senders;
    outages:
        events_that_got_503_during_a_long_lock_are_stored_after_it
        large_bodies_keep_to_their_budget_and_let_small_ones_pass
        an_event_whose_request_is_missing_never_reaches_its_handler
        shutdown_waits_for_an_event_that_is_not_yet_committed;
    handler_errors:
        a_handler_error_is_kept_and_a_permanent_one_is_dead_at_once
        an_unhandled_event_is_done_and_can_be_replayed_after_a_deploy;
    ordering:
        all_200_subscriptions_end_active
        a_retry_holds_up_its_subject_and_the_operator_sees_it
        one_at_a_time_lets_later_events_pass_a_retry
        a_subject_is_freed_however_the_event_ahead_ends
        a_dead_event_frees_its_subject
        an_earlier_event_waits_for_the_running_one
        a_backlog_is_worked_after_its_endpoints_order_has_changed
        a_subject_is_scoped_by_tenant_and_account_and_may_be_absent
        a_tenants_event_takes_the_next_free_slot_despite_a_backlog
        tenants_take_turns
        a_poison_event_is_found_behind_other_tenants
        blocked_events_of_tenants_run_together_once_the_order_is_gone;
    order_model:
        random_histories_keep_a_strict_order
        random_histories_run_one_at_a_time;
    controls:
        a_pause_is_obeyed_by_other_replicas_and_outlasts_a_restart
        an_endpoints_concurrency_limits_only_its_own_handlers
        drain_counts_attempts_and_waits_for_no_retry
        the_key_and_the_time_of_receipt_are_the_same_in_every_attempt;
    operating:
        filters_pick_and_pages_follow
        long_labels_with_one_start_are_told_apart
        stats_count_each_state
        a_done_event_can_be_replayed
        a_running_event_is_neither_replayed_nor_discarded
        many_events_are_replayed_and_discarded;
    troubleshooting:
        search_text_and_type_prefixes_match_only_themselves
        a_search_says_how_far_it_looked_and_goes_on_from_there
        a_search_does_not_find_a_redacted_secret
        failures_are_grouped_by_cause_and_a_group_is_replayed_alone
        a_group_names_the_events_that_block_their_subject
        a_retry_that_blocks_nothing_is_not_named_as_the_blocker
        an_event_that_does_not_reach_its_route_counts_as_retrying
        done_events_are_listed_behind_and_between_long_backlogs
        refusals_are_counted_across_replicas_in_a_few_rows
        refusals_are_stored_without_a_worker;
    catch_up:
        only_what_never_arrived_is_resent_from_the_oldest
        the_position_overlaps_and_moves_only_after_a_whole_pass
        a_failed_redelivery_of_a_delivered_event_is_not_repeated
        a_refused_event_has_five_tries_and_an_outage_uses_none
        an_accepted_request_is_no_delivery
        an_event_that_github_will_not_resend_holds_up_no_other
        the_filter_and_the_retention_limit_a_pass
        a_token_that_may_only_read_uses_no_try
        a_gap_older_than_github_keeps_deliveries_is_reported
        the_worker_catches_up_soon_after_it_starts_and_then_regularly
        one_replica_runs_a_pass_at_a_time
        a_worker_repeats_few_requests_while_the_receiver_is_down
        a_removed_hook_is_forgotten_after_30_days_without_a_pass;
    format:
        what_is_written_is_format_1
        rows_of_format_1_are_handled
        a_row_counts_after_its_presets_identity_has_changed
        an_unreadable_row_is_dead_by_itself
        many_may_create_it_at_once;
}
