"""Who is eligible. Start with `sequence.py`. A screen applies only where the rulebook sets it."""
