"""Backs a whole project up into one file, and restores it into a new folder.

Start with `create.back_up` and `restore.restore`. `archive` is the file's format, and unpacks and checks it.
"""
