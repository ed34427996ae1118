"""From Caplight's REST API to ordinary files under `feeds/`.

Start with `fetch.fetch`. `download`, `rounds` and `paging` make the requests through `client`, and `replies`
checks the answers. `rows` and `orders` turn those into feed rows, `own` reads the user's files that the rows
must fit in with, and `files` writes the difference. `state` is kept between fetches, and `notes` words the
warnings.
"""
