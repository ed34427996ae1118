"""From an outside service to ordinary files under `feeds/`.

Each service has a folder: start at its `fetch.py`. It has a client, which sends its requests through
`http.py`, and a mapping to rows. `fetching.py` and `files.py` do the rest.
"""
