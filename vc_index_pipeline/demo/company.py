"""One simulated company's life: its true price, funding rounds and corporate actions."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

YEAR = 252
# Companies get these exits in turn, so that even a small market has every kind.
_EXITS = ("ipo", "acquisition", "ipo", "bankruptcy", "merger", "buyout", "reverse_merger", "out_of_business")


@dataclass
class Life:
    """Arrays run over every simulated day. Days are positions in the list of sessions."""

    number: int
    arrives: int
    value: np.ndarray  # the true market cap
    shares: np.ndarray
    quoted: np.ndarray  # whether vendors follow it
    public: slice = field(default_factory=lambda: slice(0, 0))  # the days with a close after an IPO
    rounds: list[tuple[int, float]] = field(default_factory=list)
    actions: dict[tuple[int, str], dict[str, Any]] = field(default_factory=dict)

    @property
    def price(self) -> np.ndarray:
        return self.value / self.shares


def market_returns(rng: np.random.Generator, years: np.ndarray) -> np.ndarray:
    """Daily log returns that all companies share: growth, a boom, a bust and a recovery."""
    drift = np.select([np.isin(years, (2020, 2021)), years == 2022, years == 2023], [0.3, -0.55, -0.05], 0.06)
    noise = rng.normal(0, 0.005, len(years))
    return drift / YEAR + noise - noise.mean()


def _random_days(rng: np.random.Generator, first: int, stop: int, mean_years: float) -> list[int]:
    """Random days between `first` and `stop`, about `mean_years` apart."""
    days = first + np.cumsum(20 + rng.exponential(mean_years * YEAR, 30)).astype(int)
    return days[days < stop].tolist()


def _splits_and_distributions(rng: np.random.Generator, life: Life, stop: int) -> None:
    for day in _random_days(rng, life.arrives, stop, 14):
        price = life.price[day - 1]
        ratio = 0.25 if price < 8 else float(rng.choice([2, 3, 5] if price < 150 else [5, 10]))
        life.shares[day:] *= ratio
        life.actions[day, "split"] = {"ratio": ratio}
    for day in _random_days(rng, life.arrives, stop, 9):
        kind, fraction = (
            str(rng.choice(["dividend", "special_dividend", "spin_off"])),
            rng.uniform(0.02, 0.12),
        )
        per_share = life.value[day - 1] / life.shares[day]
        if kind == "dividend":
            life.actions[day, kind] = {"amount": _rounded(per_share * fraction / 8)}
            continue
        whole_deal = kind == "special_dividend" and rng.random() < 0.5
        terms = (
            {"deal_amount": life.value[day] * fraction} if whole_deal else {"amount": per_share * fraction}
        )
        life.actions[day, kind] = {name: _rounded(amount) for name, amount in terms.items()}
        life.value[day:] *= 1 - fraction


def _rounded(amount: float) -> float:
    """To four significant digits, as an announcement would give it."""
    return float(f"{amount:.4g}")


def _exit(rng: np.random.Generator, life: Life, day: int) -> None:
    """Gives the company an exit on `day`. Some that are bought out raise a round later, and return."""
    kind, terms = _EXITS[life.number % len(_EXITS)], {}
    life.quoted[day + 3 :] = False
    if kind == "ipo":
        life.actions[day - int(rng.integers(20, 90)), "registration_filed"] = {}
        life.public = slice(day + 1, day + 200)
        terms = {"price": _rounded(life.price[day] * rng.uniform(0.9, 1.1))}
        terms |= {"lockup_days": 90} if rng.random() < 0.3 else {}
    elif kind not in ("bankruptcy", "out_of_business"):
        terms = {"price": _rounded(life.price[day] * rng.uniform(1, 1.35))}
        life.quoted[day - int(rng.integers(0, 12)) :] = False  # trading often stops before a deal
    life.actions[day, kind] = terms
    back = day + 2 * YEAR
    if kind == "buyout" and back < len(life.value) and rng.random() < 0.5:
        life.rounds.append((back, _rounded(life.value[back])))
        life.quoted[back:] = True


def simulate_life(rng: np.random.Generator, number: int, arrives: int, market: np.ndarray) -> Life:
    """A company that is first quoted on the day `arrives`, and moves with the `market`'s log returns."""
    days = len(market)
    path = np.cumsum(market * rng.uniform(0.6, 1.4) + rng.normal(0, rng.uniform(0.01, 0.022), days))
    value = np.exp(rng.normal(np.log(2e9), 1.0) + path - path[arrives])
    shares = np.full(days, value[arrives] / rng.uniform(10, 90))
    life = Life(number, arrives, value, shares, np.arange(days) >= arrives)
    exits = arrives + int(YEAR * (1.5 + rng.exponential(14)))
    stop = min(exits, days)
    _splits_and_distributions(rng, life, stop)
    for day in (arrives, *_random_days(rng, arrives, stop, 1.5)):
        life.rounds.append((day, _rounded(value[day] * rng.uniform(0.95, 1.25))))
    for day in _random_days(rng, arrives, stop - YEAR, 40):
        life.actions[day, "registration_filed"] = {}
        life.actions[day + int(rng.integers(40, 140)), "registration_withdrawn"] = {}
    if exits < days:
        _exit(rng, life, exits)
    return life
