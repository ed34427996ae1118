"""Reads and checks the settings file and the rulebooks."""
