"""Turns a file's bytes into a grid of cells under a header. Start at `opening`, which picks the reader."""
