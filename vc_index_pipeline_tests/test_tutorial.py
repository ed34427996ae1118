"""Types the tutorial's commands into one shell, and looks for the lines that the page shows under each.

The page works out its figures on paper. None of them was copied from a run.
"""

import os
import re
import shlex
import subprocess
import sys

import pytest

from vc_index_pipeline_tests.support import REPOSITORY

PAGE = REPOSITORY / "docs/tutorial/first-index.md"
END_OF_BLOCK = "--- end of block ---"


def blocks():
    """Each block of commands, with the lines that are shown after it."""
    found = []
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.M | re.S):
        assert language in ("sh", "text"), "Every block of the page is either run or looked for."
        if language == "sh":
            found.append((text, []))
        else:
            found[-1][1].extend(text.splitlines())
    return found


def single_spaced(text):
    return re.sub(" +", " ", text)


@pytest.mark.slow
def test_the_tutorial_gives_the_figures_that_it_shows(tmp_path):
    command = tmp_path / "bin/vc-index"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m vc_index_pipeline "$@"\n')
    command.chmod(0o755)
    environment = {"PATH": f"{command.parent}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": str(REPOSITORY)}
    script = "".join(f"{commands}echo '{END_OF_BLOCK}'\n" for commands, _ in blocks())

    done = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True
    )

    assert done.returncode == 0, done.stdout + done.stderr
    assert "warning" not in done.stdout + done.stderr
    assert any(shown for _, shown in blocks())
    for (commands, shown), printed in zip(blocks(), done.stdout.split(END_OF_BLOCK)[:-1], strict=True):
        missing = [line for line in shown if single_spaced(line) not in single_spaced(printed)]
        assert not missing, f"{commands}\nprinted:\n{printed}"
