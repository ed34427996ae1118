# Dagster's instance settings. `dagster dev` reads this file from the working directory, and vc-index
# copies it into each project's .dagster/ folder, where it may be edited.

# Runs, events and schedules, in the .dagster/ folder of the project that VC_INDEX_PROJECT names.
storage:
  custom:
    module: vc_index_pipeline.orchestration.storage
    class: ProjectStorage

# The warehouse's own lock orders the runs, so the queue has no slots for a dead run to fill.
concurrency:
  runs:
    max_concurrent_runs: -1

run_queue:
  dequeue_interval_seconds: 1

telemetry:
  enabled: false

nux:
  enabled: false
