"""Pickles an objective for a new interpreter, so that it behaves there as it does here."""

import io
import multiprocessing
import operator
import pickle
import random
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import ModuleSpec
from types import FunctionType
from typing import Any

import numpy as np

from skmoo._running.pools import arguments_of, cloudpickle

_GENERATOR_OF = operator.attrgetter("random.__self__")


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.of_script: dict[str, Any] = {}
        self.pools: list[tuple[Any, list[Any]]] = []

    def reducer_override(self, value: Any) -> Any:
        # After `from random import gauss`, every worker would get a copy of the same state.
        for module in (random, np.random):
            if value is _GENERATOR_OF(module):
                return _GENERATOR_OF, (module,)
        # A pool cannot be pickled, and would hang in a fork. Each worker gets one like it.
        if (arguments := arguments_of(value)) is not None:
            self.pools.append((value, arguments))
            return object.__new__, (type(value),)
        name = value.__name__ if isinstance(value, type | FunctionType) else None
        if name and vars(sys.modules["__main__"]).get(name) is value:
            self.of_script[name] = value
        return super().reducer_override(value)


def pack(function: Callable[..., Any]) -> bytes:
    """Pickle a function, with what `multiprocessing` must know about the main script."""
    main, packer = sys.modules["__main__"], _Packer(file := io.BytesIO())
    packer.dump(function)
    packer.dump(packer.pools)
    names = dict(packer.of_script)
    if hasattr(main, "__file__"):  # A spawned process imports the script by its file or its name.
        names["__file__"] = main.__file__
    if spec := getattr(main, "__spec__", None):
        names["__spec__"] = ModuleSpec(spec.name, None)
    packer.dump((names, multiprocessing.get_start_method(allow_none=True)))
    return file.getvalue()


def unpack(packed: bytes) -> Callable[..., Any]:
    """Undo `pack`. The script's functions and classes are put in ``__main__``, where pools look."""
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    function, pools, (names, start_method) = (unpickler.load() for _ in range(3))
    vars(sys.modules["__main__"]).update(names)
    with suppress(ValueError):  # A start method that only the caller's process has.
        multiprocessing.set_start_method(start_method, force=True)
    for pool, arguments in pools:  # Last, since their forks need the names.
        pool.__init__(*arguments)
    return function


def settle_in() -> None:
    """Prepare a worker: give it its own random seeds, and flush output before it can be killed."""
    random.seed()
    np.random.seed()  # noqa: NPY002
    with suppress(AttributeError, ValueError):
        sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
