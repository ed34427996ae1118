"""Prints, as JSON, the names that vc-index offers and the Dagster history of a project.

The upgrade test runs this script twice: with a released commit on the path, and with today's code. So it
may import only what both have. VC_INDEX_PROJECT and DAGSTER_HOME name the project, which it does not change.
"""

import argparse
import inspect
import io
import json
from contextlib import redirect_stdout

import dagster as dg
import pandas as pd

import vc_index_pipeline as vc
from vc_index_pipeline.cli.main import build_parser, main
from vc_index_pipeline.definitions import defs
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config

DAY, GOOD_FRIDAY = "2024-04-04", "2024-03-29"


def python_api():
    """Each public name, and each way to pass each argument."""
    for name in vc.__all__:
        yield name
        if inspect.isfunction(function := getattr(vc, name)):
            parameters = list(inspect.signature(function).parameters.values())
            yield f"{name} requires {[p.name for p in parameters if p.default is p.empty]}"
            for place, parameter in enumerate(parameters):
                if parameter.kind != parameter.POSITIONAL_ONLY:
                    yield f"{name}({parameter.name}=)"
                if parameter.kind != parameter.KEYWORD_ONLY:
                    yield f"{name}({parameter.name} at {place})"


def command_line(parser, path="vc-index"):
    yield path
    yield f"{path} requires {[action.dest for action in parser._actions if action.required]}"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from command_line(command, f"{path} {name}")
        else:
            for name in action.option_strings or [action.metavar or action.dest]:
                yield f"{path} {name}"
                yield from (f"{path} {name} {choice}" for choice in action.choices or ())


def settings(schema, path, definitions):
    """Each setting in a JSON schema, with the words that it takes and its default."""
    yield path
    if isinstance(schema.get("default"), str | int | float):
        yield f"{path} defaults to {schema['default']}"
    yield from (f"{path} = {word}" for word in schema.get("enum", [schema.get("const")]) if word)
    for name, inner in schema.get("properties", {}).items():
        yield from settings(inner, f"{path}.{name}", definitions)
    named = definitions.get(schema.get("$ref", "").rpartition("/")[2])
    for inner in (named, schema.get("items"), schema.get("additionalProperties"), *schema.get("anyOf", ())):
        if isinstance(inner, dict):
            yield from settings(inner, path, definitions)


def settings_of(model, path):
    schema = type(model).model_json_schema()
    return settings(schema, path, schema["$defs"])


def json_keys(value, path):
    yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from json_keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from json_keys(inner, path)


def printed_keys():
    for command in ("explain A", "explain pair", "published pair"):
        with redirect_stdout(io.StringIO()) as printed:
            assert main([*command.split(), "--date", DAY, "--json"]) == 0
        yield from json_keys(json.loads(printed.getvalue()), command)


def columns():
    sql = "select table_schema, table_name, column_name, data_type from information_schema.columns"
    with vc.connect() as connection:
        return [".".join(row) for row in connection.execute(sql).fetchall()]


def names(project, repository):
    config, graph = load_config(project), repository.asset_graph
    files = list(project.output.rglob("*.csv"))
    return {
        "python": python_api(),
        "commands": command_line(build_parser()),
        "settings": settings_of(config.settings, "settings"),
        "rulebooks": [*config.built_in, *settings_of(config.rulebooks["pair"], "rulebook")],
        "json": printed_keys(),
        "columns": columns(),
        "files": [
            f"{path.relative_to(project.output)}: {column}"
            for path in files
            for column in path.read_text(encoding="utf-8").splitlines()[0].split(",")
        ],
        "assets": [key.to_user_string() for key in graph.get_all_asset_keys()],
        "checks": [key.to_user_string() for key in graph.asset_check_keys],
        "jobs": repository.job_names,
        "schedules": [f"{schedule.name} of {schedule.job_name}" for schedule in repository.schedule_defs],
        "sensors": [sensor.name for sensor in repository.sensor_defs],
    }


def history(graph):
    """The runs, and each asset's materialized partitions. Asking fills Dagster's cache, as its UI does."""
    weekdays = pd.bdate_range("2024-02-01", "2024-04-30").strftime("%Y-%m-%d")
    partitions, days = {}, list(weekdays.drop(GOOD_FRIDAY))
    with dg.DagsterInstance.get() as instance:
        for key in graph.get_all_asset_keys():
            if definition := graph.get(key).partitions_def:
                status = instance.get_status_by_partition(key, days, definition) or {}
                done = [day for day in days if status.get(day) and status[day].name == "MATERIALIZED"]
                partitions[key.to_user_string()] = done
        return {"runs": {run.run_id: run.status.name for run in instance.get_runs()}, "days": partitions}


if __name__ == "__main__":
    repository = defs.get_repository_def()
    offered = {kind: sorted(set(found)) for kind, found in names(Project.locate(), repository).items()}
    print(json.dumps({"code": vc.__file__, "names": offered, **history(repository.asset_graph)}))
