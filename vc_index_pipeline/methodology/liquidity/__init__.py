"""How readily each company trades. Start with `factors.py`, whose four averages `score.py` combines."""
