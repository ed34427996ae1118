"""The step that checks the calculated tables as a whole."""

from collections.abc import Iterator

import dagster as dg

from vc_index_pipeline.orchestration import checks
from vc_index_pipeline.orchestration.assets.publication import publish, refreshed_if_repeated
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.steps import open_step
from vc_index_pipeline.publication import ledger
from vc_index_pipeline.stages import findings
from vc_index_pipeline.stages.graph import STAGES


def calculation_checks(names: Namespace) -> dg.AssetsDefinition:
    """A step after the last stage. Nothing waits for it, so one stopped index does not stop the others."""
    calculated = [asset for stage in STAGES for asset in stage.assets]

    def results(context: dg.AssetCheckExecutionContext) -> Iterator:
        with open_step(context, names, "checks") as step:
            if (
                step.is_repeated
                and names.key(ledger.ASSET) in context.job_def.asset_layer.executable_asset_keys
            ):
                publish(step)
            for found in checks.evaluate(checks.OF_CALCULATION, names, context, step.inputs):
                yield found
                if found.check_name == checks.REVIEWS_FEASIBLE.name and not found.passed:
                    failed = findings.failed_reviews(step.inputs.db)
                    raise findings.IndexStopped(findings.describe_failures(failed))

    @dg.multi_asset_check(
        name=names.name("checks"),
        specs=[condition.spec(names, after=calculated) for condition in checks.OF_CALCULATION],
        can_subset=True,
        required_resource_keys={names.resource},
        pool=names.pool,
    )
    def checks_step(context: dg.AssetCheckExecutionContext) -> Iterator:
        yield from refreshed_if_repeated(context, names, results(context))

    return checks_step
