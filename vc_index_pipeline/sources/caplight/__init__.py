"""From Caplight's REST API to ordinary files under `feeds/`.

Start with `fetch.fetch`. `download`, `rounds` and `paging` make the requests through `client`, and `replies`
checks the answers. `rows` and `orders` turn those into rows with the `columns` of each feed, and `ids`
gives them the user's company ids. `state` is kept between fetches, and `notes` words warnings.
"""
