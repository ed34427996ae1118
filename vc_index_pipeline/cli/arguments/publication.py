"""The commands for the ledger, and decisions on it."""

from argparse import ArgumentParser

from vc_index_pipeline.cli.arguments import AddCommand, day, whole_number


def _add_decision(parser: ArgumentParser, *actions: str) -> None:
    parser.add_argument("action", nargs="?", choices=actions)
    parser.add_argument("id", nargs="?", type=whole_number(1, 10**9), metavar="ID")
    parser.add_argument("--reason", metavar="TEXT", help="for the record; a decision needs one")
    parser.add_argument("--by", metavar="NAME", help="recorded, not authenticated (default: your login)")
    parser.add_argument("--json", action="store_true", help="write the list as JSON")


def add_commands(command: AddCommand) -> None:
    restatements = command("restatements", "list corrections of published levels, or show or decide one")
    _add_decision(restatements, "show", "approve", "decline")
    restatements.add_argument("--index", metavar="ID", help="decide for this index (default: all undecided)")

    _add_decision(
        command("holds", "list the levels that are held as plainly wrong, or release a hold"), "release"
    )

    history = command("history", "show an index's launch, changes, overrides, holds and restatements")
    history.add_argument("index", nargs="?", metavar="INDEX", help="default: all")
    history.add_argument("--json", action="store_true", help="write JSON")

    verify = command("verify", "recalculate published levels from the inputs on record, and compare")
    verify.add_argument("index", nargs="?", metavar="INDEX", help="default: all")
    verify.add_argument("--date", type=day, metavar="D", help="default: every published day")

    published = command("published", "show published levels, and the files, settings and code behind one")
    published.add_argument("index", nargs="?", metavar="INDEX", help="default: the latest level of each")
    published.add_argument("--date", type=day, metavar="D", help="that day's versions, and what they rest on")
    published.add_argument(
        "--as-of", metavar="TIME", help="as published at this ISO time; UTC unless it says"
    )
    published.add_argument("--json", action="store_true", help="write JSON")
