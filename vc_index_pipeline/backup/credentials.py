"""Takes the credentials out of the files of settings that a backup holds."""

import re
from pathlib import Path
from typing import Any

import yaml

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.credentials import settings_without_credentials, without_credentials

_SECRET = re.compile(r"password|passphrase|secret|token|(api|access|account)_key|conn(ection)?_string", re.I)
# A query may hold a secret, or only an option of the connection.
_URL_WITH_SECRET = re.compile(rf"://[^/\s]*:[^/\s]*@|://\S*[?&]\w*({_SECRET.pattern})\w*=", re.I)


def _from_the_environment(value: Any, name: str = "") -> Any:
    """Dagster's settings, with each secret replaced by a reference to a variable of the same name."""
    if isinstance(value, dict):
        return {key: _from_the_environment(inner, str(key)) for key, inner in value.items()}
    if isinstance(value, list):
        return [_from_the_environment(inner) for inner in value]
    if name != "env" and type(value) in (str, int) and _SECRET.search(name):
        return {"env": f"DAGSTER_{name.upper()}"}
    return without_credentials(value) if isinstance(value, str) and _URL_WITH_SECRET.search(value) else value


def _dagster_settings(path: Path) -> bytes:
    content = path.read_bytes()
    try:
        settings = yaml.safe_load(content)
    except yaml.YAMLError:
        raise InputError(
            Problem(str(path), "is not YAML, so its passwords cannot be left out. Mend it, or move it away.")
        ) from None
    cleaned = _from_the_environment(settings)
    return content if cleaned == settings else yaml.safe_dump(cleaned, sort_keys=False).encode()


def cleaned_content(project: Project, path: Path) -> bytes | None:
    """What to store in place of a file that holds credentials. None for any other."""
    if path == project.settings_file:
        cleaned = settings_without_credentials(path.read_bytes())
    elif path == project.dagster_home / "dagster.yaml":
        cleaned = _dagster_settings(path)
    else:
        return None
    return None if cleaned == path.read_bytes() else cleaned
