"""From an outside service to ordinary files under `feeds/`.

Each service has a folder: start at its `fetch.py`. All of them send their requests through `http.py`.
"""
