"""The `vc-index` command: parses arguments, prints. Heavy imports wait until a command needs them."""
