"""The commands for making, checking, running and keeping a project."""

from vc_index_pipeline.cli.arguments import AddCommand, day, whole_number


def add_commands(command: AddCommand) -> None:
    demo = command("demo", "write a simulated market from 2014 on, and calculate it")
    demo.add_argument(
        "--companies", type=whole_number(1, 100_000), default=300, metavar="N", help="default: 300"
    )
    demo.add_argument("--seed", type=whole_number(0, 2**63), default=1, metavar="S", help="default: 1")
    demo.add_argument("--feeds-only", action="store_true", help="write the feeds, and stop")

    init = command("init", "write a commented settings file and empty feed templates")
    init.add_argument("--template", choices=("nport",), help="instead, an index priced from SEC filings")
    check = command("check", "read and validate the feeds and settings, and change nothing")

    run = command("run", "bring the warehouse up to date, through Dagster")
    run.add_argument(
        "--from", dest="first", type=day, metavar="DATE", help="default: the first missing or changed"
    )
    run.add_argument("--to", dest="last", type=day, metavar="DATE", help="default: the last day with prices")
    run.add_argument(
        "--publish-incomplete", metavar="REASON", help="publish days that wait for a vendor, too"
    )
    run.add_argument(
        "--dagster-home", metavar="DIR", help="report to the Dagster instance that is set up there"
    )
    run.add_argument("--key-prefix", metavar="PREFIX", help="the project's key prefix in that instance")
    for parser in (check, run):
        parser.add_argument(
            "--skipped", action="store_true", help="name every skipped index, with the reason"
        )

    ui = command("ui", "start the Dagster UI and daemon for the project, on loopback")
    ui.add_argument("--port", type=whole_number(1, 65535), default=3000, metavar="N", help="default: 3000")

    command("backup", "write the whole project to a new file, and check it").add_argument(
        "file", metavar="FILE"
    )
    command("restore", "unpack a backup into a new or empty project folder").add_argument(
        "file", metavar="FILE"
    )
