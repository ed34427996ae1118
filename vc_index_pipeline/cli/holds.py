"""`vc-index holds`."""

import json
from argparse import Namespace

from vc_index_pipeline.cli.deciding import carry_out
from vc_index_pipeline.cli.printing import SIMULATED, progress, show
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import decisions, records
from vc_index_pipeline.stages.revisions import stored_config
from vc_index_pipeline.warehouse.reading import open_for_reading


def _by_index(lines: list[dict[str, object]], simulated: bool) -> list[dict[str, object]]:
    """An object for each hold and index, with its moves."""
    shared = ("hold_id", "index_id", "date", "level", "cause", "raised_at")
    figures = ("rule", "company_id", "vendor", "factor", "basis_points", "move")
    grouped: dict[tuple[object, ...], list[dict[str, object]]] = {}
    for line in lines:
        grouped.setdefault(tuple(line[name] for name in shared), []).append(
            {name: line[name] for name in figures}
        )
    return [
        {**dict(zip(shared, key, strict=True)), "moves": moves, "simulated": simulated}
        for key, moves in grouped.items()
    ]


def main(project: Project, arguments: Namespace) -> None:
    if arguments.action:
        if arguments.id is None or not (arguments.reason or "").strip():
            raise InputError(
                'Say which hold, and why, for the record: `vc-index holds release ID --reason "..."`.'
            )
        carry_out(project, arguments, decisions.release)
        return
    if arguments.reason is not None or arguments.by is not None:
        raise InputError('--reason and --by go with a release: `vc-index holds release ID --reason "..."`.')
    with open_for_reading(project, progress, brief=True, wait=True) as db:
        lines = records.hold_lines(db)
        simulated = bool(lines) and stored_config(db).settings.simulated
    if arguments.json:
        show(json.dumps(_by_index(lines, simulated), indent=1, default=str))
    else:
        show("\n".join([*[SIMULATED] * simulated, records.describe_holds(lines) or "No level is held."]))
