# Dagster's instance settings. `dagster dev` reads this file from the working directory, and vc-index
# copies it into each project's .dagster/ folder, where it may be edited.

# Runs, events and schedules, in the .dagster/ folder of the project that VC_INDEX_PROJECT names.
storage:
  custom:
    module: vc_index_pipeline.orchestration.storage
    class: ProjectStorage

# The pipeline writes everything to Dagster's event log, so there is no output to capture.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# The warehouse's own lock orders the runs, so the queue has no slots for a dead run to fill.
concurrency:
  runs:
    max_concurrent_runs: -1

run_queue:
  dequeue_interval_seconds: 1

# The daemon looks at backfills when there is news. With threads, it would skip one that it is still looking at.
backfills:
  use_threads: false

telemetry:
  enabled: false

nux:
  enabled: false
