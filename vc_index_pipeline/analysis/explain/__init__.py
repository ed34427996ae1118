"""Explains stored numbers, as plain dicts and lists. `question.explain` is the way in."""
