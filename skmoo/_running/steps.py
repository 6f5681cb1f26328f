"""Evaluations that report after each step: objectives that yield, and `should_stop`."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.pruner import Pruner
from skmoo._reading.curve import Curve
from skmoo._reading.evaluations import Evaluations, read_evaluations
from skmoo._reading.schema import Schema
from skmoo._running.failures import Failure


class SteppedResult(NamedTuple):
    """How an objective that yields has ended."""

    last: Any  # Its last value, or a `Failure`.
    curve: Curve
    expected: Floats | None = None  # Its predicted final values, if it was pruned.
    fault: Exception | None = None  # A value that could not be read.


def follow(steps: Generator[Any, None, Any], pruner: Pruner, curve: Curve | None) -> SteppedResult:
    """Run a generator until it ends or is pruned, and close it."""
    curve, last = replace(curve, rows=[]) if curve else Curve(pruner.schema), None
    try:
        with closing(steps):
            while True:
                last = next(steps)
                try:
                    if curve.schema.F.width is None:
                        _refuse_expression(steps, last)
                    curve.add(curve.count + 1, last)
                except (TypeError, ValueError) as error:
                    return SteppedResult(None, curve, fault=error)
                if curve.cause is not None:
                    return SteppedResult(last, curve)
                if (expected := pruner.verdict(curve)) is not None:
                    return SteppedResult(last, curve, expected)
    except StopIteration as end:
        if end.value is None and not curve.count:
            curve.cause = "The objective yielded nothing."
        return SteppedResult(last if end.value is None else end.value, curve)
    except Exception as error:
        return SteppedResult(Failure.of(error), curve)


def _refuse_expression(steps: Any, first: Any) -> None:
    if steps.__name__ == "<genexpr>" and isinstance(first, Real):
        raise TypeError(
            "The objective returned a generator expression, which could hold objectives or steps. "
            "For objectives return a tuple; for the steps of one, give directions."
        )


def cut_short(schema: Schema, V: Floats, curve: Curve, expected: Floats | None) -> Evaluations:
    """Return the evaluation of a point that was stopped, or whose curve has failed."""
    if expected is None:
        batch = read_evaluations(schema, V, None)._replace(messages=[curve.cause])
        return batch.annotated(curve.note())
    F, G, H = np.hsplit(expected[None], np.cumsum([schema.F.width, schema.G.width]))
    batch = Evaluations(V, F, G, H, np.zeros(1, dtype=bool), schema, stopped=np.ones(1, dtype=bool))
    return batch.annotated(curve.note())
