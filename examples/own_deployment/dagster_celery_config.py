"""The workers' settings. Celery takes Redis's address from CELERY_BROKER_URL and CELERY_RESULT_BACKEND."""

# A step whose process dies goes back to the queue, and its run carries on.
task_acks_late = True
task_reject_on_worker_lost = True
# A busy worker reserves no step that an idle one could take.
worker_prefetch_multiplier = 1
