"""What a rulebook and the shared settings can say, as pydantic models that calculate nothing.

Start at `rulebook.py`, which defines one index. `parameters.py` has the settings that all indexes share.
"""
