"""What a file says about the currency and scale of its numbers, and whether the feed can take that.

`wording` reads one piece of text. `statements` gathers what is said about a column, wherever it stands.
`verdict` compares that with what the feed needs, and is the place to start. `rates` judges exchange
rates, about whose unit files seldom say anything.
"""
