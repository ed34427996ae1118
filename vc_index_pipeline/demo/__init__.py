"""A seeded, simulated market, for `vc-index demo`, tests and benchmarks. None of it is real.

Start with `writer.write_demo`. `market` simulates the private companies' feeds from the lives in `company`,
`listed_market` the listed securities' feeds from the firms in `listed_firms`, and `benchmark` a public index.
"""
