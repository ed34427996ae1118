"""Reads and checks the settings file and the rulebooks.

Start with `load.load_config`, which returns the `Config` of `model`. The tables of `vc_index.toml` are
declared in `model`, `calendar`, `sources`, `operations` and `caplight`, and those that are rules of an index
in `methodology/rules/`. `toml_file` reads a file, and `messages` words its mistakes.
"""
