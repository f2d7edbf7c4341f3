# Written once by Anemo. Yours to edit.
telemetry:
  enabled: false

# Dagster's sign-up dialog would cover the first page.
nux:
  enabled: false

# Anemo logs through Dagster's event log; capturing the console would only garble progress bars.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Runs take turns on the data folder's own lock. Under a limit here, commands that were
# killed would hold their places in the queue for ever.
concurrency:
  runs:
    max_concurrent_runs: -1
    # A backfill's first run does the work of those that wait behind it.
    tag_concurrency_limits:
      - key: dagster/backfill
        value:
          applyLimitPerUniqueValue: true
        limit: 1
