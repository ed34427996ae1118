"""The commands for what goes out to clients."""

from vc_index_pipeline.cli.arguments import AddCommand, day


def add_commands(command: AddCommand) -> None:
    files = command("files", "write clients' daily files for days before the launch, or any that are missing")
    files.add_argument("index", nargs="?", metavar="INDEX", help="default: all")
    files.add_argument("--date", type=day, metavar="D", help="that day, or the first of a range")
    files.add_argument("--to", dest="last", type=day, metavar="D", help="the last day of the range")

    command("deliver", "copy what is new in the clients' folders to publication.deliver_to")
    command("notify", "send a test message to each address in $VC_INDEX_NOTIFY")
