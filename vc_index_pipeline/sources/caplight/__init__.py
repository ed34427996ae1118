"""From Caplight's REST API to ordinary files under `feeds/`."""
