"""A fingerprint of all that decides a search's scores, stable across processes and upgrades.

It maps the path of each part to its kind and its digest. Libraries count by their public names and
parameters only, and the user's own functions and classes by their code.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterable, Mapping, Set
from datetime import date, timedelta
from functools import cached_property, partial
from io import IOBase
from logging import Logger
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from skmoo._space.axes import label

from . import functions
from .metrics import scorer_parts

Fingerprint = dict[str, list[Any]]

IDLE_PARAMS = ("n_jobs", "verbose", "memory")  # These change no score.
# The kinds of parts. A default may appear or vanish, and a changed hint only gets a warning.
_GIVEN, _CODE, _HINT = "given", "code", "hint"
_DEFAULTS = _OWN_DEFAULT, _LIBRARY_DEFAULT = "own default", "library default"
_PLACEHOLDERS = ("deprecated", "warn")  # scikit-learn's defaults for a parameter in transition.
_PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes})
_MOST_MEMBERS, _MOST_LEVELS = 100, 60


def fingerprint(sections: dict[str, Any]) -> Fingerprint:
    """Return the fingerprint of some named values."""
    return _joined({name: _Reader().read(value, _GIVEN) for name, value in sections.items()})


def digest(value: Any) -> str:
    """Return one digest for all of some data."""
    return _Reader().digest(value)


def has_code(parts: Fingerprint) -> bool:
    """Say whether a function of the user's own is among the parts."""
    return any(kind == _CODE for kind, *_ in parts.values())


def differences(old: Fingerprint, new: Fingerprint) -> tuple[list[str], list[str]]:
    """Return the paths of the parts that have changed, and of those that may have."""
    sure, unsure = [], []
    for path in new | old:
        sides = [parts[path] for parts in (old, new) if path in parts]
        kinds, is_paired = {side[0] for side in sides}, len(sides) == 2
        if (is_paired and sides[0][1] == sides[1][1]) or (not is_paired and kinds <= {*_DEFAULTS}):
            continue
        if is_paired and kinds == {_CODE} and sides[0][2] != sides[1][2]:
            # Another version of Python has other bytecode. Only then compare the source, which may
            # have been edited since it was imported.
            sources = {side[3] for side in sides}
            if None in sources:
                unsure.append(path)
            elif len(sources) > 1:
                sure.append(path)
        else:
            (unsure if kinds <= {_HINT, _LIBRARY_DEFAULT} else sure).append(path)
    return sure, unsure


class _Reader:
    """Takes values apart. Functions and objects can refer to each other, so each is read once."""

    def __init__(self, under_way: Iterable[int] = ()) -> None:
        self._seen: dict[int, Any] = {}
        self._under_way = list(under_way)

    def read(self, item: Any, kind: str) -> Fingerprint:
        if isinstance(item, np.number | np.bool_ | np.character):
            item = item.item()
        if type(item) in _PLAIN:
            return _leaf(item, kind)
        if id(item) in self._under_way or len(self._under_way) > _MOST_LEVELS:
            return _leaf(type(item).__name__, kind)
        self._under_way.append(id(item))
        parts = self._parts(item, kind)
        self._under_way.pop()
        return parts

    def digest(self, item: Any) -> str:
        return _merged(self.read(item, _GIVEN))

    def _parts(self, item: Any, kind: str) -> Fingerprint:
        if isinstance(item, type):
            return self._class(item, kind)
        if isinstance(item, ModuleType | Logger | IOBase):
            return _leaf(item.__name__ if isinstance(item, ModuleType) else None, kind)
        if isinstance(item, FunctionType) and functions.is_own(item):
            return self._function(item, kind)
        if hasattr(type(item), "get_params"):
            return self._configured(item, item.get_params(deep=False), kind)
        if sparse.issparse(item):
            rows = item.tocsr(copy=True)
            rows.sum_duplicates()
            rows.eliminate_zeros()
            return self.read([rows.shape, rows.indptr, rows.indices, rows.data], kind)
        if hasattr(type(item), "__array__"):
            return self._table(item, kind)
        if isinstance(item, Set):
            return self.read(sorted(item, key=self._key), kind)
        if isinstance(item, list | tuple):
            if _PLAIN.issuperset(map(type, item)):
                return _leaf(list(item), kind)
            return self._members(dict(enumerate(item)), kind)
        if isinstance(item, Mapping):
            keyed = {key if type(key) is str else self._key(key): item[key] for key in item}
            return self._members(dict(sorted(keyed.items())), kind)
        if named := _wrapped(item) or scorer_parts(item):
            return self._named(named, kind)
        return self._object(item, kind)

    def _key(self, item: Any) -> str:
        """Return a digest to sort by, which does not depend on what was read before."""
        return _Reader(self._under_way).digest(item)

    def _named(self, named: Mapping[Any, Any], kind: str) -> Fingerprint:
        return _joined({name: self.read(value, kind) for name, value in named.items()})

    def _members(self, members: dict[Any, Any], kind: str) -> Fingerprint:
        """Read a container. Data become one part, which keeps the fingerprint small."""
        each = {name: self.read(member, kind) for name, member in members.items()}
        is_data = all(parts.keys() == {""} for parts in each.values())
        joined = _joined(each)
        if not (is_data or len(each) > _MOST_MEMBERS):
            return joined
        return {"": [kind, _merged(joined, with_defaults=kind in _DEFAULTS)]}

    def _table(self, item: Any, kind: str) -> Fingerprint:
        """Read an array or a data frame by its values, whatever type they are stored in."""
        if hasattr(type(item), "columns") and hasattr(type(item), "__getitem__"):
            names = list(getattr(item, "column_names", item.columns))
            by_place = getattr(item, "iloc", None)
            columns = [item[n] if by_place is None else by_place[:, j] for j, n in enumerate(names)]
            return self.read([list(map(str, names)), list(map(self.digest, columns))], kind)
        try:
            array = np.asarray(item)
        except (TypeError, RuntimeError):  # Such as an array on a GPU.
            return _leaf(label(item), kind)
        if array.dtype.kind in "mM":
            array = array.astype(f"{array.dtype.kind}8[ns]").view(np.int64).astype(str)
        if array.dtype.kind not in "fiub":
            cells = [None if _is_missing(cell) else cell for cell in array.ravel().tolist()]
            if not all(isinstance(cell, int | float | np.number | None) for cell in cells):
                return {"": [kind, self.digest([array.shape, cells])]}
            array = np.array(cells, dtype=float).reshape(array.shape)
        numbers = np.array(array, dtype=float, order="C").ravel()
        numbers[np.isnan(numbers)] = np.nan  # A NaN has several bit patterns.
        return _leaf([array.shape, hashlib.sha256(numbers.data).hexdigest()], kind)

    def _function(self, function: FunctionType, kind: str) -> Fingerprint:
        code = function.__code__
        text = functions.source(code)
        entry = [_CODE, _hash(functions.steps(code)), sys.hexversion >> 16, text and _hash(text)]
        if not self._is_new(function):
            return {"/code": entry}
        defaults = {"defaults": [function.__defaults__, function.__kwdefaults__]}
        reads = _joined({"reads": self._named(functions.reads(function), kind)})
        return {"/code": entry} | self._named(defaults, kind) | reads

    def _class(self, cls: type, kind: str) -> Fingerprint:
        parts = _leaf(cls.__name__, kind)
        if not (functions.is_own(cls) and self._is_new(cls)):
            return parts
        members: dict[str, Any] = {}
        for base in filter(functions.is_own, reversed(cls.__mro__)):
            for name, member in sorted(vars(base).items()):
                is_public = not name.startswith("_") or name.isupper()
                is_code = _is_method(member) and not name.startswith("__annotate")
                if is_code or (is_public and not hasattr(member, "__get__")):
                    members[name + "'" * sum(n.rstrip("'") == name for n in members)] = member
        if hasattr(cls, "get_params"):
            # An estimator's parameters are its settings. Whatever else it reads is only a hint.
            members = {n: member for n, member in members.items() if not n.startswith("__init__")}
            kind = _HINT
        return parts | self._named(members, kind)

    def _configured(self, item: Any, params: dict[str, Any], kind: str) -> Fingerprint:
        """Read an object by its parameters, and tell those that were given from the defaults."""
        defaults: dict[str, tuple[Any, str]] = {}
        for base in reversed(type(item).__mro__):
            own = _OWN_DEFAULT if functions.is_own(base) else _LIBRARY_DEFAULT
            defaults |= {name: (value, own) for name, value in _signature(base).items()}
        each = {"class": self.read(type(item), kind)}
        for name in sorted(params.keys() - IDLE_PARAMS):
            value, (default, own) = params[name], defaults.get(name, (None, _LIBRARY_DEFAULT))
            is_alike = type(value) is type(default)
            is_default = value is default or (is_alike and digest(value) == digest(default))
            if not (is_default and isinstance(value, str) and value in _PLACEHOLDERS):
                each[name] = self.read(value, own if is_default else kind)
        for name, value in getattr(item, "__dict__", {}).items():  # Such as a frozen model's.
            if name.endswith("_") and isinstance(value, np.ndarray):
                each[name] = {"": [_HINT, self.digest(value)]}
        return _joined(each)

    def _object(self, item: Any, kind: str) -> Fingerprint:
        cls = type(item)
        if functions.is_own(cls) or isinstance(item, SimpleNamespace):
            if not self._is_new(item):
                return _leaf(cls.__name__, kind)
            state: Any = object.__getstate__(item)  # With slots, it is a pair of dicts.
            dicts = state if isinstance(state, tuple) else [state]
            named = {name: value for each in dicts for name, value in (each or {}).items()}
            return self._named({"class": cls} | dict(sorted(named.items())), kind)
        if callable(item) and hasattr(item, "__name__"):
            return _leaf(item.__name__, kind) | self._named(_inside(item), _HINT)
        if isinstance(item, np.random.RandomState):
            return self.read(item.get_state(), _HINT)
        if (names := _signature(cls)) and all(hasattr(item, name) for name in names):
            return self._configured(item, {name: getattr(item, name) for name in names}, kind)
        if isinstance(item, date | timedelta | np.dtype):
            return _leaf(str(item), kind)
        # An upgrade may change how another library's object prints.
        is_standard = cls.__module__.partition(".")[0] in sys.stdlib_module_names
        return _leaf(cls.__name__, kind) | {
            "/text": [kind if is_standard else _HINT, _hash(label(item))]
        }

    def _is_new(self, item: Any) -> bool:
        is_new = id(item) not in self._seen
        self._seen[id(item)] = item  # Kept alive, so that no other object gets its id.
        return is_new


def _wrapped(item: Any) -> dict[str, Any]:
    """Return what a partial, a method or a library's decorator holds; {} for anything else."""
    if isinstance(item, partial):
        return {"function": item.func, "arguments": [item.args, item.keywords]}
    if isinstance(item, MethodType):
        return {"function": item.__func__, "self": item.__self__}
    if isinstance(item, property | cached_property):
        return {"": item.fget if isinstance(item, property) else item.func}
    if hasattr(item, "__wrapped__") and not functions.is_own(type(item)):
        return {"": item.__wrapped__}
    return {"": item.pyfunc} if isinstance(item, np.vectorize) else {}


def _inside(function: Any) -> dict[str, Any]:
    """Return more than the name of an installed function, which may be of the user's package."""
    if not isinstance(function, FunctionType):
        owner = getattr(function, "__self__", None)
        return {} if isinstance(owner, ModuleType | None) else {"self": owner}
    package = str(function.__module__).partition(".")[0]
    if package in functions.USUAL_LIBRARIES or package in sys.stdlib_module_names:
        return {}
    return {"source": functions.source(function.__code__), "reads": functions.cells(function)}


def _is_method(member: Any) -> bool:
    """Say whether a member of a class is the user's code. scikit-learn adds some of its own."""
    if isinstance(member, FunctionType) and functions.is_own(member):
        return True
    return any(map(_is_method, _wrapped(member).values()))


def _signature(cls: type) -> dict[str, Any]:
    """Return the named parameters of a class's own `__init__`, with their defaults."""
    if not isinstance(init := vars(cls).get("__init__"), FunctionType):
        return {}
    params = list(inspect.signature(init).parameters.values())[1:]
    return {p.name: p.default for p in params if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}


def _is_missing(cell: Any) -> bool:
    return cell != cell if isinstance(cell, float) else type(cell).__name__ in ("NAType", "NaTType")


def _joined(each: Mapping[Any, Fingerprint]) -> Fingerprint:
    return {
        f"/{name}{path}" if name != "" else path: entry
        for name, parts in each.items()
        for path, entry in parts.items()
    }


def _merged(parts: Fingerprint, with_defaults: bool = False) -> str:
    """Return one digest of the parts that no upgrade changes."""
    left_out = [_CODE] if with_defaults else [_CODE, *_DEFAULTS]
    return _hash([(path, entry[1]) for path, entry in parts.items() if entry[0] not in left_out])


def _leaf(value: Any, kind: str) -> Fingerprint:
    return {"": [kind, _hash(value)]}


def _hash(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:24]
