"""How much of an output's variation over the space is due to each variable."""

from collections.abc import Iterator

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._results.estimates import LEAST_EXPLAINED, Estimates
from skmoo._space.axes import Choice
from skmoo._space.candidates import Catalogue
from skmoo._space.points import Space

_MOST_PREDICTIONS = 40_000  # For one output.
# The largest posterior variance that passes without a warning, as a share of the output's variance;
# and the number of points at which it is measured.
_MOST_UNKNOWN, _PROBES = 0.2, 256


def importances(models: Estimates, outputs: list[tuple[int, str]]) -> tuple[Floats, list[str]]:
    """Return the importances for some outputs, given by position and name, and any warnings.

    A share is the total Sobol index of the model's mean over the space, by Jansen's formula.
    """
    samples = _samples(space := models.space)
    X = models.inputs(space.decode(samples[0]))
    changes = [(np.arange(0), X[:, :0]), *_changes(models, X, *samples)]
    effects, doubts = [], []
    for j, name in outputs:
        means: Iterator[Floats]
        if j in models.known:
            means = (_computed(models, j, U) for U in _mixes(space, *samples, with_first=True))
        else:
            means = models.model(j).changed_means(X, changes)
        base = next(means)
        effects.append([np.square(own - base).mean() for own in means])
        if j not in models.known and (doubt := _doubt(models, j, name, X[:_PROBES], base)):
            doubts.append(doubt)
    shares = np.reshape(effects, (len(outputs), len(space.coordinates))) @ _ownership(space)
    shares[shares.sum(axis=1) == 0] = 1.0
    return shares / shares.sum(axis=1, keepdims=True), doubts


def _samples(space: Space) -> tuple[Floats, Floats]:
    """Return two independent samples of unit rows."""
    from scipy.stats import qmc  # It is slow to import.

    power = int(np.clip(np.log2(_MOST_PREDICTIONS / (len(space.coordinates) + 1)), 6, 12))
    if 2 * space.n_free <= qmc.Sobol.MAXDIM:
        draws = qmc.Sobol(2 * space.n_free, rng=0).random_base2(power)
    else:
        draws = np.random.default_rng(0).random((2**power, 2 * space.n_free))
    return space.scatter(draws[:, : space.n_free]), space.scatter(draws[:, space.n_free :])


def _mixes(space: Space, first: Floats, second: Floats, with_first: bool) -> Iterator[Floats]:
    """Yield copies of the first sample, each with one variable taken from the second."""
    for part in [slice(0)] * with_first + list(space.coordinates.values()):
        mixed = first.copy()
        mixed[:, part] = second[:, part]
        yield mixed


def _changes(
    models: Estimates, X: Floats, first: Floats, second: Floats
) -> Iterator[tuple[Ints, Floats]]:
    """Yield for each of `_mixes` the features in which it differs from `X`, and their values."""
    space, sources = models.space, models.features.sources
    if space.is_conditional or isinstance(space, Catalogue):  # One variable may move the others.
        for mixed in _mixes(space, first, second, with_first=False):
            other = models.inputs(space.decode(mixed))
            yield (columns := np.flatnonzero((other != X).any(axis=0))), other[:, columns]
        return
    other = models.inputs(space.decode(second))
    for part in space.coordinates.values():
        columns = np.flatnonzero((part.start <= sources) & (sources < part.stop))
        yield columns, other[:, columns]


def _computed(models: Estimates, j: int, U: Floats) -> Floats:
    """Return a known output at unit rows.

    Where `where` is broken it may be undefined, so use its mean.
    """
    is_allowed = models.space.meets_rule(V := models.space.decode(U))
    values = np.full(len(V), models.typical(j))
    values[is_allowed] = models.known[j].at(models.space.points(V[is_allowed]))
    return values


def _doubt(models: Estimates, j: int, name: str, X: Floats, means: Floats) -> str:
    if (model := models.model(j)).explained < LEAST_EXPLAINED:
        return (
            f"The model of {name!r} explains only {max(model.explained, 0):.0%} of its "
            "variation, so its importances are unreliable."
        )
    if np.square(model.predict(X)[1]).mean() > _MOST_UNKNOWN * means.var():
        return (
            f"The results leave {name!r} unknown in much of the space, so its importances "
            "are rough."
        )
    return ""


def _ownership(space: Space) -> Floats:
    """Return for each column that can vary how its importance is split among the variables.

    The importance of the branch goes to the choices that differ between branches, or else to the
    variables that some branches lack.
    """
    names, owned = list(space.names), np.zeros((len(space.coordinates), len(space.names)))
    places = {name: i for i, name in enumerate(names)}
    for k, column in enumerate(space.columns[j] for j in space.coordinates):
        if column.name is not None:
            owned[k, places[column.name]] = 1
            continue
        conditional = [other for other in space.columns if other.parent is not None]
        choices = [other.name for other in conditional if isinstance(other.axis, Choice)]
        owners = {name for name in choices if choices.count(name) > 1}
        owners = owners or {other.name for other in conditional} or set(names)
        owned[k] = [(name in owners) / len(owners) for name in names]
    return owned
