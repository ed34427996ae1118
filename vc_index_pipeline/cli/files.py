"""`vc-index files`: writes clients' daily files on request, and checks that every folder is whole."""

from argparse import Namespace
from datetime import date

from vc_index_pipeline.cli.opening import ingested
from vc_index_pipeline.cli.printing import progress, show
from vc_index_pipeline.errors import InputError, VcIndexError, did_you_mean
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import holds, index_files
from vc_index_pipeline.publication.client_files import writing
from vc_index_pipeline.publication.client_files.folder import folders
from vc_index_pipeline.publication.file_days import Changes, IndexDay
from vc_index_pipeline.warehouse.database import Database


def _published_days(
    db: Database, index_id: str | None, first: date | None, last: date | None
) -> set[IndexDay]:
    known = [name for (name,) in db.rows("select distinct index_id from published_levels")]
    if not known:
        raise InputError("Nothing is published yet. Use `vc-index run`.")
    if index_id and index_id not in known:
        raise InputError(f"{index_id!r} has no published levels.{did_you_mean(index_id, known)}")
    sql = """select index_id, date from published_levels
             where coalesce(index_id = ?, true) and date between ?::date and ?::date
             group by all having arg_max_null(level, version) is not null"""
    days = set(db.rows(sql, [index_id, first, last]))
    if first and not days:
        span = f"on {first}" if first == last else f"from {first} to {last}"
        raise InputError(f"No level is published {span}. `vc-index published INDEX` lists the days.")
    return days


def main(project: Project, arguments: Namespace) -> None:
    if arguments.last and not arguments.date:
        raise InputError("--to needs the first day too. Add --date.")
    with ingested(project, "vc-index files") as taken_in:
        inputs, root = taken_in.inputs, folders(project.output)
        days = _published_days(inputs.db, arguments.index, arguments.date, arguments.last or arguments.date)
        index_files.finish_interrupted(inputs, project.output, progress)
        new = writing.write(inputs, project.output, Changes(holds.held_from(inputs)), days, rescan=True)
    show(f"Wrote {len(new):,} file{'s' * (len(new) != 1)} under {root}.")
    if left := sorted(key for key in days if not (root / key[0] / str(key[1]) / "close.csv").exists()):
        raise VcIndexError(
            f"{len(left):,} days have no files, the first being {left[0][1]} of {left[0][0]}: what is "
            "calculated is not what was published. Decide any restatement or hold, or enable the index."
        )
