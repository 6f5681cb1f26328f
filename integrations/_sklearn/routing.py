"""Where the metadata given to a search goes: to the estimator, the splitter or the scorers."""

import inspect
from typing import Any, NamedTuple

from sklearn import get_config
from sklearn.metrics import check_scoring
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from skmoo._checks import warn

from .folds import ScorerCall
from .metrics import Metrics, Scorer, scorer_parts
from .space import Params


class Routed(NamedTuple):
    """The metadata of one call of `fit`, sorted by who gets it."""

    fit: Params
    split: Params
    calls: list[ScorerCall]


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
            ScorerCall(scorer, dict(routed[key]["score"]), is_custom=scorer is metrics.custom)
            for key, scorer in _scorers(search, metrics).items()
        ]
        return Routed(dict(routed["estimator"]["fit"]), dict(routed["splitter"]["split"]), calls)

    weights = params.get("sample_weight")
    if weights is None:
        scorers = _scorers(search, metrics).values()
        calls = [ScorerCall(scorer, {}, is_custom=scorer is metrics.custom) for scorer in scorers]
    else:
        named = list(metrics.scorers.items())
        named += [] if metrics.custom is None else [("score", metrics.custom)]
        calls = [
            ScorerCall(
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
    _check_for_scorers(search, "score", params, ())
    return _share(search, metrics.scorer_of(name), params)


def held_out_calls(search: Any, metrics: Metrics, params: Params, own: Params) -> list[ScorerCall]:
    """Return the scorers of the objectives, with `params` and the test rows' `own` metadata."""
    _check_for_scorers(search, "test_params", own, ("sample_weight",))
    named = [(name, s) for name, s in metrics.scorers.items() if name in metrics.objectives]
    named += [] if metrics.custom is None else [("score", metrics.custom)]
    return [
        ScorerCall(scorer, _share(search, scorer, params | own), name, scorer is metrics.custom)
        for name, scorer in named
    ]


def warn_of_lacking(search: Any, metrics: Metrics, of_training: Params, own: Params) -> None:
    """Warn of metadata that scorers would get, but that is given only for the training rows."""
    for name, value in of_training.items():
        calls = [] if name in own else held_out_calls(search, metrics, {name: value}, {})
        if any(call.params for call in calls):
            warn(
                f"{name} is for the rows of X, so the scorers do not get it. Give that of the test "
                f"rows as test_params={{{name!r}: ...}}."
            )


def _check_for_scorers(search: Any, taker: str, params: Params, usual: tuple[str, ...]) -> None:
    """Refuse metadata that no scorer would get. The `usual` names need no routing."""
    if is_routing_enabled():
        process_routing(search, "score", **params)
    elif others := sorted(params.keys() - usual):
        raise ValueError(
            f"{taker} takes {others} only under metadata routing; switch it on with "
            "sklearn.set_config(enable_metadata_routing=True)."
        )


def _share(search: Any, scorer: Any, params: Params) -> Params:
    """Return the metadata that one scorer gets."""
    if not (params and is_routing_enabled()):
        weights = params.get("sample_weight")
        return {} if weights is None else _weights(scorer, search.estimator, weights)
    routes = MetadataRouter(owner=type(search).__name__).add(
        scorer=scorer, method_mapping=MethodMapping().add(caller="score", callee="score")
    )
    return dict(routes.route_params(caller="score", params=params)["scorer"]["score"])


def _scorers(search: Any, metrics: Metrics) -> dict[str, Scorer]:
    """Join the named scorers, so that they share predictions. A callable `scoring` comes last."""
    scorers = {}
    if metrics.scorers:
        # A callable `scoring` may supply the same name itself, and then this failure does not
        # matter.
        raises = search.error_score == "raise" and metrics.custom is None
        scorers["scorer"] = check_scoring(search.estimator, metrics.scorers, raise_exc=raises)
    if metrics.custom is not None:
        scorers["scoring"] = metrics.custom
    return scorers


def _from_fit(callee: str) -> MethodMapping:
    return MethodMapping().add(caller="fit", callee=callee)


def _weights(scorer: Scorer, estimator: Any, weights: Any) -> Params:
    parts = scorer_parts(scorer)
    function = estimator.score if "method" in parts else parts.get("function", scorer)
    if "sample_weight" in inspect.signature(function).parameters:
        return {"sample_weight": weights}
    warn(f"The scorer {scorer!r} does not support sample_weight, so its scores are not weighted.")
    return {}
