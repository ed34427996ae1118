"""The commands for what goes out to clients."""

from vc_index_pipeline.cli.arguments import AddCommand


def add_commands(command: AddCommand) -> None:
    pass
