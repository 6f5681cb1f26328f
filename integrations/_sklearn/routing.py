"""Where the metadata given to a search goes: to the estimator, the splitter or the scorers."""

import inspect
from typing import Any, NamedTuple

from sklearn import get_config
from sklearn.metrics import check_scoring
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from skmoo._checks import warn

from .folds import Call
from .metrics import Metrics, Scorer
from .space import Params


class Routed(NamedTuple):
    """The metadata of one call of `fit`, sorted by who gets it."""

    fit: Params
    split: Params
    calls: list[Call]


def is_routing_enabled() -> bool:
    """Say whether scikit-learn's metadata routing is switched on."""
    return get_config()["enable_metadata_routing"]


def router(search: Any, metrics: Metrics) -> MetadataRouter:
    """Return the routes of a search under metadata routing."""
    routes = MetadataRouter(owner=type(search).__name__)
    routes.add(estimator=search.estimator, method_mapping=_from_fit("fit"))
    routes.add(splitter=search.cv, method_mapping=_from_fit("split"))
    to_scorers = _from_fit("score").add(caller="score", callee="score")
    return routes.add(**_scorers(search, metrics), method_mapping=to_scorers)


def route(search: Any, metrics: Metrics, params: Params) -> Routed:
    """Sort the metadata of `fit` as RandomizedSearchCV does, with routing or without."""
    if is_routing_enabled():
        routed = process_routing(search, "fit", **params)
        calls = [
            Call(scorer, dict(routed[key]["score"]), is_custom=scorer is metrics.custom)
            for key, scorer in _scorers(search, metrics).items()
        ]
        return Routed(dict(routed["estimator"]["fit"]), dict(routed["splitter"]["split"]), calls)

    weights = params.get("sample_weight")
    if weights is None:
        scorers = _scorers(search, metrics).values()
        calls = [Call(scorer, {}, is_custom=scorer is metrics.custom) for scorer in scorers]
    else:
        named = list(metrics.scorers.items())
        named += [] if metrics.custom is None else [("score", metrics.custom)]
        calls = [
            Call(
                scorer, _weights(scorer, search.estimator, weights), name, scorer is metrics.custom
            )
            for name, scorer in named
        ]
    return Routed(fit_params(search, params), {"groups": params.get("groups")}, calls)


def fit_params(search: Any, params: Params) -> Params:
    """Return the share of the metadata that the estimator's `fit` gets."""
    if is_routing_enabled():
        return dict(process_routing(search, "fit", **params)["estimator"]["fit"])
    return {name: value for name, value in params.items() if name != "groups"}


def score_params(search: Any, metrics: Metrics, name: str, params: Params) -> Params:
    """Return the share of the metadata of `score` that one metric's scorer gets."""
    if not params:
        return {}
    if not is_routing_enabled():
        raise ValueError(
            f"score takes {sorted(params)} only under metadata routing; switch it on with "
            "sklearn.set_config(enable_metadata_routing=True)."
        )
    process_routing(search, "score", **params)  # Refuses what no scorer has requested.
    routes = MetadataRouter(owner=type(search).__name__).add(
        scorer=metrics.scorer_of(name),
        method_mapping=MethodMapping().add(caller="score", callee="score"),
    )
    return dict(routes.route_params(caller="score", params=params)["scorer"]["score"])


def _scorers(search: Any, metrics: Metrics) -> dict[str, Scorer]:
    """Join the named scorers, so that they share predictions. A callable `scoring` comes last."""
    scorers = {}
    if metrics.scorers:
        # A callable `scoring` may supply a name itself, and a failure under that name is moot.
        raises = search.error_score == "raise" and metrics.custom is None
        scorers["scorer"] = check_scoring(search.estimator, metrics.scorers, raise_exc=raises)
    if metrics.custom is not None:
        scorers["scoring"] = metrics.custom
    return scorers


def _from_fit(callee: str) -> MethodMapping:
    return MethodMapping().add(caller="fit", callee=callee)


def _weights(scorer: Scorer, estimator: Any, weights: Any) -> Params:
    # scikit-learn has no public way to ask whether a scorer that it made takes weights.
    function = getattr(scorer, "_score_func", scorer)
    if type(scorer).__name__ == "_PassthroughScorer":
        function = estimator.score
    if "sample_weight" in inspect.signature(function).parameters:
        return {"sample_weight": weights}
    warn(f"The scorer {scorer!r} does not support sample_weight, so its scores are not weighted.")
    return {}
