"""How often each variable's values have been part of a good result."""

import numpy as np

from skmoo._algorithms.default.evidence import Evidence
from skmoo._arrays import Floats
from skmoo._engine.strategy import Context

_N_BINS, _BANDWIDTH = 20, 0.1
_GOOD_SHARE = 0.2
_PRIOR_RESULTS = 1.5
_BINS_AT_ONCE = 10_000  # Bounds the memory, whatever the number of choices.


class TrackRecord:
    """A density ratio of good results to all, one variable at a time.

    It knows no interactions, but unlike a Gaussian process it is not misled by cliffs and noise,
    and it keeps the settings that always work from being tried anew at their extremes. Along a
    smooth trend that holds the search back, so variables with many values count only half the time,
    unless constraints or limits make good results rare.
    """

    def __init__(self, evidence: Evidence, context: Context) -> None:
        codec = context.codec
        ranks, n_choices = evidence.ranks, codec.n_choices
        is_good = (
            ranks <= np.sort(ranks)[min(max(3, int(_GOOD_SHARE * len(ranks))), len(ranks) - 1)]
        )
        self._n_bins = np.where(n_choices > 0, n_choices, _N_BINS)
        self._starts = np.cumsum(self._n_bins) - self._n_bins
        owners = np.repeat(np.arange(len(n_choices)), self._n_bins)
        centres = (np.arange(len(owners)) - self._starts[owners] + 0.5) / self._n_bins[owners]
        widths = np.where(n_choices > 0, 0.1 / self._n_bins, _BANDWIDTH)[owners]
        rate, rates = is_good.mean(), np.empty(len(owners))
        for start in range(0, len(owners), _BINS_AT_ONCE):
            part = slice(start, start + _BINS_AT_ONCE)
            distances = (evidence.U[:, owners[part]] - centres[part]) / widths[part]
            nearness = np.exp(-0.5 * np.fmin(distances**2, 100))
            n_good = is_good @ nearness + _PRIOR_RESULTS * rate
            rates[part] = n_good / (nearness.sum(0) + _PRIOR_RESULTS)
        # Most of many variables say nothing, and their chance terms must not add up to much.
        self._log_ratios = np.log(rates / rate) * min(1, 10 / len(n_choices))
        if not context.history.is_confined and context.rng.random() < 0.5:
            self._log_ratios *= ((n_choices > 0) | (codec.n_levels < _N_BINS))[owners]

    def __call__(self, U: Floats) -> Floats:
        """Return the log of how much likelier than usual each unit row is to be good."""
        bins = np.fmin(U * self._n_bins, self._n_bins - 1).astype(np.int64)
        return (self._log_ratios[self._starts + bins] * ~np.isnan(U)).sum(axis=1)
