"""From an outside service to ordinary files under `feeds/`."""
