"""The modelled price's Kalman filter, which takes reported prices only and runs across all companies.

Arrays have the company last. A company's state is its true log price, then each vendor's lasting error.
"""

from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.actions import Action, Adjustments
from vc_index_pipeline.methodology.prices.modelled import calibration
from vc_index_pipeline.methodology.prices.modelled.doubt import SURPRISING, confirms, judge
from vc_index_pipeline.methodology.prices.modelled.parameters import ModelParameters, without_anchoring
from vc_index_pipeline.methodology.prices.modelled.peers import common_moves, market_shock, one_sided
from vc_index_pipeline.methodology.prices.modelled.state import Companies, Shared
from vc_index_pipeline.methodology.rules.parameters import PriceModel

SAME_PRICE = 1e-9  # two log prices this close are one quote
_UNKNOWN_VARIANCE = 1e4  # of a log price before its first report


@dataclass(frozen=True)
class Modelled:
    """Results by (day, company), NaN before a company's first report, and the common moves by day."""

    log_price: np.ndarray
    variance: np.ndarray
    last_reported: np.ndarray
    market_move: np.ndarray
    sector_move: np.ndarray  # (day, sector), beyond the market's


class PriceFilter:
    """Runs the model with one set of parameters. It updates `companies` and `shared` in place.

    `sector` numbers each company's sector. Sector 0 is for those without one, and has no moves of its own.
    """

    def __init__(
        self,
        companies: Companies,
        shared: Shared,
        sector: np.ndarray,
        parameters: ModelParameters,
        rules: PriceModel,
    ) -> None:
        self.companies, self.shared, self.sector = companies, shared, sector
        self.parameters, self.rules = parameters, rules
        # What a move of the true price does to each part of the state.
        self.loading = np.append(1.0, -parameters.lag)[:, None]
        self.move_covariance = (self.loading * self.loading.T)[:, :, None]
        self.kept = np.append(1.0, parameters.persistence)[:, None]
        self.kept_covariance = (self.kept * self.kept.T)[:, :, None]
        drift = parameters.bias_variance * (1 - parameters.persistence**2)
        self.drift = np.diag(np.append(0.0, drift))[:, :, None]
        self.own_variance = parameters.own_variance + parameters.sector_variance * (sector == 0)
        self.first_covariance = np.pad(parameters.lasting_covariance, (1, 0))[:, :, None]
        self.first_covariance[0, 0] = _UNKNOWN_VARIANCE
        self.sector_growth = np.zeros(len(shared.sector_variance))
        self._start_sectors(np.flatnonzero(~np.isnan(companies.last_reported)))

    def run(self, log_reports: np.ndarray, adjusting: Adjustments, first_day: int) -> Modelled:
        """Filters (day, vendor, company) log reports, with NaN for none, from the position `first_day`."""
        state, days = self.companies, len(log_reports)
        log_price, variance, last_reported = np.empty((3, days, len(self.sector)))
        market, sectors = np.zeros(days), np.zeros((days, len(self.sector_growth)))
        reporting = ~np.isnan(log_reports).all(axis=1)
        for row, reports in enumerate(log_reports):
            day = first_day + row
            for column, action in adjusting.get(row, ()):
                self._adjust(column, action)
            self._predict()
            if reporting[row].any():
                self._start_companies(reporting[row], reports, day)
                state.last_reported[reporting[row]] = day
                market[row], sectors[row] = self._update(self._informative_reports(reports, day), day)
            log_price[row], variance[row] = state.mean[0], state.covariance[0, 0]
            last_reported[row] = state.last_reported
            if extra := calibration.extra_variance(self.shared):
                unseen = self.own_variance * state.variance_scale * (day - state.last_news)
                variance[row] += extra * unseen
        log_price[np.isnan(last_reported)] = np.nan
        return Modelled(log_price, variance, last_reported, market, sectors)

    def _adjust(self, column: int, action: Action) -> None:
        for log_prices in (self.companies.mean[:1], self.companies.previous_report):
            log_prices[:, column] = np.log(action.adjust(np.exp(log_prices[:, column])))

    def _predict(self) -> None:
        """Lets a day pass: lasting errors fade, and every variance grows."""
        state = self.companies
        state.mean *= self.kept
        state.covariance *= self.kept_covariance
        state.covariance += self.move_covariance * (self.own_variance * state.variance_scale)
        state.covariance += self.drift
        self.shared.market_variance += self.parameters.market_variance
        self.shared.sector_variance += self.sector_growth

    def _start_sectors(self, columns: np.ndarray) -> None:
        """A sector starts with its first report, so a company that is added early changes nothing."""
        self.sector_growth[self.sector[columns]] = self.parameters.sector_variance
        self.sector_growth[0] = 0.0

    def _start_companies(self, reporting: np.ndarray, reports: np.ndarray, day: int) -> None:
        state = self.companies
        (new,) = (reporting & np.isnan(state.last_reported)).nonzero()
        if len(new):
            state.mean[:, new] = 0.0
            state.mean[0, new] = np.fmax.reduce(reports[:, new])  # any will do, as it has no weight
            state.covariance[:, :, new] = self.first_covariance
            state.variance_scale[new], state.scale_evidence[new] = 1.0, calibration.FIRST_EVIDENCE
            state.last_news[new] = day
            self._start_sectors(new)

    def _informative_reports(self, reports: np.ndarray, day: int) -> np.ndarray:
        """The reports that say something new, freed of anchoring. The others become NaN.

        A repeated quote is no news, unless it is a doubted one that the vendor has stood by for some days.
        """
        state, anchoring = self.companies, self.parameters.anchoring
        repeated = np.abs(reports - state.previous_report) < SAME_PRICE
        (doubted,) = ((state.doubt != 0) & (state.doubted_vendor >= 0)).nonzero()
        confirmed = doubted[day - state.last_news[doubted] >= self.rules.confirm_days]
        repeated[state.doubted_vendor[confirmed].astype(int), confirmed] = False
        news = np.where(repeated, np.nan, reports)
        if anchoring.any():
            news = without_anchoring(news, state.previous_report, anchoring[:, None])
        state.previous_report = np.where(np.isnan(reports), state.previous_report, reports)
        return news

    def _shock(self, news: np.ndarray, reported: np.ndarray) -> float:
        """Applies a market shock, if the day has one, and returns it."""
        mean, covariance = self.companies.mean, self.companies.covariance
        surprises = news - mean[0] - mean[1:]
        if not one_sided(surprises, reported):
            return 0.0
        variance = covariance[0, 0] + 2 * covariance[0, 1:] + covariance.diagonal().T[1:]
        variance += self.parameters.noise_variance[:, None]
        shock = market_shock(surprises, variance, self.parameters.lag)
        mean += self.loading * shock
        return shock

    def _update(self, news: np.ndarray, day: int) -> tuple[float, np.ndarray]:
        """Takes in the reports one vendor at a time, then moves every company with its peers.

        `exposure` is how much of a common move each company has not already taken from its own reports.
        """
        state, reported = self.companies, ~np.isnan(news)
        mean, covariance, shock = state.mean, state.covariance, self._shock(news, reported)
        exposure = self.loading.repeat(len(self.sector), axis=1)
        precision, evidence = np.zeros((2, len(self.sector)))
        # Of each company's first report of the day: its surprise, its usual weight, and the one that it got.
        first, silent_days = np.zeros((3, len(self.sector))), day - state.last_news
        for vendor in reported.any(axis=1).nonzero()[0].tolist():
            error = vendor + 1  # the place of its lasting error in the state
            surprise = np.where(reported[vendor], news[vendor] - mean[0] - mean[error], 0.0)
            variance = covariance[0, 0] + 2 * covariance[0, error] + covariance[error, error]
            usual = reported[vendor] / (variance + self.parameters.noise_variance[vendor])
            weight, undecided = self._weigh(vendor, surprise, usual, day)
            first = np.where(state.last_news < day, (surprise, usual, weight), first)
            state.last_news = np.maximum(state.last_news, reported[vendor] * float(day))

            with_report = covariance[0] + covariance[error]
            gain, exposed = with_report * weight, exposure[0] + exposure[error]
            mean += gain * surprise
            covariance -= gain[:, None] * with_report
            covariance[0, 0] += undecided
            exposure -= gain * exposed
            weight *= exposed
            precision += weight * exposed
            evidence += weight * surprise
        market, sectors = common_moves(self.shared, self.sector, precision, evidence)
        mean += exposure * (market + sectors)[self.sector]
        calibration.learn(state, self.shared, self.own_variance, silent_days, *first)
        return shock + market, sectors

    def _weigh(
        self, vendor: int, surprise: np.ndarray, usual: np.ndarray, day: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each report's weight, and the variance that comes of not knowing whether it is right.

        An ordinary report keeps its `usual` weight, one over the variance of its surprise. A surprising one
        is also weighted by the chance that it is right, and the less likely price is kept as a doubt. If the
        next report confirms that doubt, the price is set free to go there.
        """
        state, weight, undecided = self.companies, usual.copy(), np.zeros(len(usual))
        judged = (surprise * surprise * usual > SURPRISING**2) | (usual * state.doubt != 0)
        for column in judged.nonzero()[0].tolist():
            size, variance, doubt = surprise.item(column), 1 / usual.item(column), state.doubt.item(column)
            right, jump, state.doubt[column] = 1.0, 0.0, 0.0
            if confirms(doubt, size, variance):
                jump = size**2
            elif size**2 > SURPRISING**2 * variance:
                daily = self.parameters.daily_variance * state.variance_scale.item(column)
                silent_days = day - state.last_news.item(column)
                right, jump = judge(size, variance, daily, silent_days, self.rules.wrong_share)
                undecided[column] = right * (1 - right) * size**2
                state.doubt[column] = size * (1 - right if right < 0.5 else -right)
                state.doubted_vendor[column] = vendor if right < 0.5 else -1
            state.covariance[0, 0, column] += jump * right
            weight[column] = right / (variance + jump * right)
        return weight, undecided
