"""Open holds in words: the cause first, then what each stops, and how to release it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from vc_index_pipeline.publication.hold_advice import PASTED

Lines = Sequence[Mapping[str, Any]]  # rows of `records.hold_lines`
_SHOWN_INDEXES, _SHOWN_MOVES = 4, 3


def _indexes(lines: Lines) -> str:
    names = sorted({line["index_id"] for line in lines})
    return ", ".join(names[:_SHOWN_INDEXES]) + f" and {len(names) - _SHOWN_INDEXES} more" * (
        len(names) > _SHOWN_INDEXES
    )


def headline(lines: Lines) -> str:
    """One hold in one line."""
    first = lines[0]
    cause = next((line for line in first["cause"].splitlines() if line.startswith("Likely cause")), "")
    return f"Hold {first['hold_id']} stops {_indexes(lines)} from {first['date']}. {cause}".rstrip()


def _paragraph(lines: Lines) -> Iterator[str]:
    """Of a move that many indexes share, it shows the largest."""
    first, largest = lines[0], dict[tuple[object, ...], Mapping[str, Any]]()
    for line in sorted(lines, key=lambda line: (line["rule"] == "level", -abs(line["basis_points"]))):
        rule = "member" if line["company_id"] and line["rule"] in ("reports", "level") else line["rule"]
        largest.setdefault((rule, line["company_id"], line["vendor"]), line)
    shown = list(largest.values())[:_SHOWN_MOVES]
    yield f"Hold {first['hold_id']}: {first['date']} and later days are not published."
    yield from first["cause"].splitlines()
    yield f"It stops {_indexes(lines)}."
    yield from (f"{line['index_id']} at {line['level']:,.2f}: {line['move']}." for line in shown)
    if len(largest) > len(shown) or len({line["index_id"] for line in lines}) > 1:
        yield f"`vc-index holds --json` has all {len(lines):,} moves, which a release covers."
    yield (
        f'If the figures are right: vc-index holds release {first["hold_id"]} --reason "...", '
        "or in Dagster the job release_hold."
    )


def _as_markdown(lines: Sequence[str]) -> Iterator[str]:
    """Ids and file names stay text, and the lines to paste become a block of code."""
    for is_pasted, grouped in groupby(lines, key=lambda line: line.startswith(PASTED)):
        if is_pasted:
            block = "\n".join(line.removeprefix(PASTED) for line in grouped)
            fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", block)))
            yield f"{fence}\n{block}\n{fence}"
        else:
            yield from (re.sub(r"([\\`*\[\]<>&~|]|\b_|_\b)", r"\\\1", line) for line in grouped)


def describe(lines: Lines, markdown: bool = False) -> str:
    paragraphs = [list(_paragraph(list(of_hold))) for _, of_hold in groupby(lines, lambda x: x["hold_id"])]
    if markdown:
        return "\n\n".join(_as_markdown([line for paragraph in paragraphs for line in paragraph]))
    return "\n".join("\n  ".join(paragraph) for paragraph in paragraphs)
