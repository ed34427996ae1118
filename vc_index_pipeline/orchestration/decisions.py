"""The jobs that list and decide restatements, holds and waiting days from the Dagster UI."""

from collections.abc import Callable, Iterator

import dagster as dg
import pandas as pd
from pydantic import Field

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.orchestration import metadata, refreshing
from vc_index_pipeline.orchestration.delivery import delivery_op
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.notifications import notification_hooks
from vc_index_pipeline.orchestration.publication_log import log_publication
from vc_index_pipeline.orchestration.resources import as_failure, turn_at_warehouse
from vc_index_pipeline.publication import decisions, hold_text, index_files, ledger, pro_forma_files, records
from vc_index_pipeline.stages import planning
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.revisions import utc_now
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse.reading import open_for_reading

SHOWN_CAUSES = 100
NOBODY = "Dagster UI"


class _OfRestatement(dg.Config):
    restatement_id: int = Field(description="From the asset `index_status`, or `list_restatements`.")
    reason: str = Field(description="For the record.")
    index_id: str = Field("", description="Decide it for this index alone. Empty: for all that are left.")


class Approval(_OfRestatement):
    approved_by: str = Field(NOBODY, description="Your name.")


class Decline(_OfRestatement):
    declined_by: str = Field(NOBODY, description="Your name.")


class Release(dg.Config):
    hold_id: int = Field(description="From the asset `index_status`, or `list_holds`.")
    reason: str = Field(description="For the record. It is published with the level.")
    released_by: str = Field(NOBODY, description="Your name.")


class Incomplete(dg.Config):
    reason: str = Field(description="For the record. It is published with the levels.")


def _name(inputs: Inputs, by: str) -> str:
    """The default must not pass for a second person."""
    if by == NOBODY and inputs.config.settings.publication.approvals > 1:
        raise InputError("publication.approvals asks for several names, so give yours in the Launchpad.")
    return by


def _listing_ops(names: Namespace) -> dict[str, dg.OpDefinition]:
    project = names.project

    @dg.op(name=names.name("show_restatements"))
    def show_restatements(context: dg.OpExecutionContext) -> None:
        """Shows every restatement, and the rows behind the proposed one, in its output's metadata."""
        with (
            as_failure("restatements"),
            open_for_reading(project, context.log.info, brief=True, wait=True) as db,
        ):
            lines = records.restatement_lines(db)
            shown = {"restatements": metadata.as_table(lines)}
            for number in lines.loc[lines["status"] == "proposed", "restatement_id"].unique().tolist():
                shown[f"causes of {number}"] = metadata.as_table(
                    records.causes(db, number).head(SHOWN_CAUSES)
                )
        context.add_output_metadata(shown)

    @dg.op(name=names.name("show_holds"))
    def show_holds(context: dg.OpExecutionContext) -> None:
        """Shows the open holds, in its log and in its output's metadata."""
        with as_failure("holds"), open_for_reading(project, context.log.info, brief=True, wait=True) as db:
            lines = records.hold_lines(db)
        context.log.info(hold_text.describe(lines) or "No level is held.")
        context.add_output_metadata(
            metadata.of_holds(names, lines) | {"holds": metadata.as_table(pd.DataFrame(lines))}
        )

    return {"list_restatements": show_restatements, "list_holds": show_holds}


def _deciding_ops(names: Namespace) -> dict[str, dg.OpDefinition]:
    output = names.project.output

    def deciding(name: str) -> Callable[[Callable], dg.OpDefinition]:
        return dg.op(name=names.name(name), required_resource_keys={names.resource}, pool=names.pool)

    def log_decision(context: dg.OpExecutionContext, decision: decisions.Decision) -> None:
        (context.log.info if decision.took_effect else context.log.warning)(decision.message)
        if decision.took_effect and decision.open_holds:
            context.log.warning(decision.open_holds)

    def decide(context: dg.OpExecutionContext, how: Callable, config: _OfRestatement, by: str) -> None:
        number, index_id = config.restatement_id, config.index_id or None
        with turn_at_warehouse(context, names, how.__name__, read_feeds=True) as inputs:
            decision = how(
                inputs, output, number, config.reason, _name(inputs, by), context.log.info, index_id
            )
            lines = records.restatement_lines(inputs.db, number=number)
        log_decision(context, decision)
        context.add_output_metadata({"restatement": metadata.as_table(lines)})

    @deciding("approve")
    def approve(context: dg.OpExecutionContext, config: Approval) -> None:
        """Publishes a proposed restatement. Give its id and a reason in the Launchpad."""
        decide(context, decisions.approve, config, config.approved_by)

    @deciding("decline")
    def decline(context: dg.OpExecutionContext, config: Decline) -> None:
        """Lets the published levels stand, and applies a proposed correction only from now on."""
        decide(context, decisions.decline, config, config.declined_by)

    @deciding("release")
    def release(context: dg.OpExecutionContext, config: Release) -> None:
        """Publishes the levels that a hold stops. Give its id and a reason in the Launchpad."""
        with turn_at_warehouse(context, names, "release", read_feeds=True) as inputs:
            by = _name(inputs, config.released_by)
            decision = decisions.release(inputs, output, config.hold_id, config.reason, by, context.log.info)
        log_decision(context, decision)

    @deciding("publish_waiting_days")
    def publish(context: dg.OpExecutionContext, config: Incomplete) -> None:
        """Publishes the calculated days that wait for a vendor, as they are. Give a reason."""
        with turn_at_warehouse(context, names, "publish") as inputs:
            if not config.reason.strip():
                raise InputError("Publishing without a vendor needs a reason, for the record.")
            started, last = utc_now(), planning.settled_through(inputs, INDEXES)
            ledger.publish(inputs, last, config.reason.strip())
            index_files.write(inputs, output, context.log.info)
            pro_forma_files.issue(inputs, output, last)
            log_publication(context.log, inputs, started)

    return {
        "approve_restatement": approve,
        "decline_restatement": decline,
        "release_hold": release,
        "publish_incomplete": publish,
    }


def decision_jobs(names: Namespace) -> list[dg.JobDefinition]:
    @dg.op(
        name=names.name("refresh_index_status"),
        ins={"after": dg.In(dg.Nothing)},
        out={},
        required_resource_keys={names.resource},
        pool=names.pool,
    )
    def refresh(context: dg.OpExecutionContext) -> Iterator[refreshing.Event]:
        """Brings the partitions, the checks, the status and the report up to date."""
        yield from refreshing.refresh(context, names)

    def listing_job(name: str, op: dg.OpDefinition) -> dg.JobDefinition:
        @dg.job(name=names.name(name), description=op.description)
        def job() -> None:
            op()

        return job

    def deciding_job(name: str, op: dg.OpDefinition) -> dg.JobDefinition:
        @dg.job(name=names.name(name), description=op.description, hooks=notification_hooks(names))
        def job() -> None:
            decided = op()
            refresh(after=decided)
            delivery_op(names, name)(after=decided)

        return job

    return [
        *(listing_job(name, op) for name, op in _listing_ops(names).items()),
        *(deciding_job(name, op) for name, op in _deciding_ops(names).items()),
    ]
