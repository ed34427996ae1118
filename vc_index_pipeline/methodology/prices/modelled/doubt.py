"""Judges a report that lies far from what was expected: an ordinary move, a jump, or a mistake."""

from math import exp, pi, sqrt

SURPRISING = 3.0  # standard deviations from which a report is judged at all
_JUMP_CHANCE = 0.03  # that the price has moved far more than usual since the last news
_JUMP_SCALE = 5.0  # how many times the usual variance such a move adds
_JUMP_VARIANCE = 0.0045  # the least that it adds, for each day of silence after the first week
_MISTAKE_RANGE = 4.0  # mistakes are taken to be spread evenly over this range of log prices
_CONFIRMING = 2.0  # standard deviations from which a report can confirm a doubt
_CONFIRMING_RATIO = 3.0  # two surprises agree if neither is this many times the other


def confirms(doubt: float, surprise: float, variance: float) -> bool:
    """Whether a report with this surprise says what an earlier, doubted one said."""
    far = surprise**2 > _CONFIRMING**2 * variance
    return far and doubt != 0 and 1 / _CONFIRMING_RATIO < surprise / doubt < _CONFIRMING_RATIO


def _density(value: float, variance: float) -> float:
    return exp(-(value**2) / variance / 2) / sqrt(2 * pi * variance)


def judge(
    surprise: float, variance: float, daily_variance: float, silent_days: float, wrong_share: float
) -> tuple[float, float]:
    """The chance that the report is right, and the variance that a jump adds to the price if it is.

    `variance` is that of an ordinary surprise. The longer the silence, the larger the jump that is believed
    at once: after a week even a calm company may have had a funding round, and confirmation is far off.
    """
    added = max(_JUMP_SCALE * daily_variance * silent_days, _JUMP_VARIANCE * (silent_days - 5))
    ordinary = (1 - _JUMP_CHANCE) * _density(surprise, variance)
    jump = _JUMP_CHANCE * _density(surprise, variance + added)
    right = ordinary + jump
    return right / (right + wrong_share / _MISTAKE_RANGE), added * jump / right if right else 0.0
