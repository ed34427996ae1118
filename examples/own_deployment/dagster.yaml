storage:
  postgres:
    postgres_url:
      env: DAGSTER_POSTGRES_URL

# Each project's steps are in a pool of their own. With one slot, they do not tie up workers by waiting.
concurrency:
  pools:
    default_limit: 1
    granularity: op

# A run that dies keeps its slot. With this, dagster-daemon frees it.
run_monitoring:
  enabled: true
  free_slots_after_run_end_seconds: 60

telemetry:
  enabled: false
