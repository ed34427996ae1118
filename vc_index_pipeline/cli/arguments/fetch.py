"""The commands for fetching from a source."""

from vc_index_pipeline.cli.arguments import AddCommand, day, whole_number


def add_commands(command: AddCommand) -> None:
    fetch = command("fetch", "write a vendor's new data, or funds' marks from SEC filings, into feeds/")
    fetch.add_argument(
        "vendor", choices=("caplight", "nport"), help="they need $CAPLIGHT_API_KEY and $SEC_USER_AGENT"
    )
    fetch.add_argument(
        "--base-url", metavar="URL", help="default: $CAPLIGHT_BASE_URL or $SEC_BASE_URL, else the setting"
    )
    fetch.add_argument(
        "--files", nargs="+", action="extend", metavar="PATH", help="nport: archives and filings on disk"
    )
    fetch.add_argument(
        "--from",
        dest="first",
        type=day,
        metavar="DATE",
        help="nport: start with this day's quarter; it is remembered",
    )
    fetch.add_argument("--full", action="store_true", help="read every history again from its beginning")
    fetch.add_argument(
        "--spend-companies",
        type=whole_number(0, 100_000),
        default=0,
        metavar="N",
        help="ask for the rounds of up to N more companies, out of the account's annual limit; default: 0",
    )
    fetch.add_argument(
        "--accept-empty", action="store_true", help="withdraw the rows of a history that is now empty"
    )
