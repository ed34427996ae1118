"""From an outside service to ordinary files under `feeds/`.

Each service has a folder: start at its `fetch.py`. It has a client, which sends its requests through
`http.py`, and a mapping to rows. `fetching.py` does the rest, with `user_files.py` (whose rows win),
`companies.py` (dated facts) and `files.py`.
"""
