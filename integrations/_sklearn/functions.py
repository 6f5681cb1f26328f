"""Reads a function's bytecode and the variables that it uses, ignoring comments and layout."""

import ast
import dis
import inspect
import re
import sys
import sysconfig
import textwrap
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

# These depend on the layout of the source, or on what else its file imports.
_IDLE = ("NOP", "EXTENDED_ARG", "PUSH_NULL", "PRECALL")
_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
USUAL_LIBRARIES = ("numpy", "pandas", "scipy", "sklearn", "skmoo")  # Wherever they are installed.
_STANDARD = Path(sysconfig.get_path("stdlib"))


def is_own(item: type | ModuleType | FunctionType) -> bool:
    """Say whether something is the user's own work, rather than an installed library's."""
    if isinstance(item, FunctionType):  # Its `__module__` may be that of a function it wraps.
        names = item.__globals__
    else:
        module = sys.modules.get(item.__module__) if isinstance(item, type) else item
        names = getattr(module, "__dict__", {})
    name, file = names.get("__name__", "__main__"), Path(names.get("__file__") or "")
    if name == "__main__" or not file.name:
        return name.partition(".")[0] not in sys.stdlib_module_names
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    is_usual = name.partition(".")[0] in USUAL_LIBRARIES
    return not (is_installed or is_usual or file.is_relative_to(_STANDARD))


def steps(code: CodeType) -> list[tuple[str, Any]]:
    """Return the instructions, with local variables and jumps by position."""
    kept = [
        (step, *action)
        for step in dis.get_instructions(code)
        if step.opname not in _IDLE
        for action in _actions(step)
    ]
    offsets = [step.offset for step, _, _ in kept]
    listed: list[tuple[str, Any]] = [("ARGUMENTS", inspect.getargs(code)[:])]
    for step, name, value in kept:
        if step.opcode in dis.hasjrel:
            value = bisect_left(offsets, value)
        elif step.opcode in dis.hasconst:
            value = code.co_consts[step.arg or 0]
            value = sorted(map(repr, value)) if isinstance(value, frozenset) else value
        listed.append(("CODE", steps(value)) if isinstance(value, CodeType) else (name, value))
    return listed


def _actions(step: dis.Instruction) -> list[tuple[str, Any]]:
    """Undo the joining of two instructions on one line, which Python does from 3.13 on."""
    if len(names := re.findall("(?:LOAD|STORE)_FAST", step.opname)) == 2:
        return list(zip(names, divmod(step.arg or 0, 16), strict=True))
    if names:
        return [(names[0], step.arg)]
    return [(step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), step.argval)]


def source(code: CodeType) -> str | None:
    """Return the source without comments and layout, if it can be found."""
    try:
        return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(code))))
    except (OSError, SyntaxError, TypeError, ValueError):
        return None


def cells(function: FunctionType) -> dict[str, Any]:
    """Return the variables that a function has of an enclosing one."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # It has no value yet.
            values[name] = cell.cell_contents
    return values


def reads(function: FunctionType) -> dict[str, dict[str, Any]]:
    """Return what a function uses of each global or enclosing variable.

    For ``config.cost`` or ``config["cost"]``, only that entry counts, so the others may change.
    """
    enclosing = cells(function)
    used: dict[str, dict[str, Any]] = {}
    listed = list(_flat(steps(function.__code__)))
    for i, (action, name) in enumerate(listed):
        variables = enclosing if action == "LOAD_DEREF" else function.__globals__
        if action in _LOADS and name in variables:
            way, value = _narrowed(name, variables[name], listed, i + 1)
            used.setdefault(name, {})[way] = value
    return used


def _flat(listed: list[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    for action, value in listed:
        yield from _flat(value) if action == "CODE" else [(action, value)]


def _narrowed(way: str, value: Any, listed: list[tuple[str, Any]], i: int) -> tuple[str, Any]:
    """Follow the attributes and the constant keys that the steps from `i` on take of a value."""
    action, key = listed[i]
    if isinstance(value, Mapping) and action == "LOAD_CONST" and isinstance(key, str):
        if listed[i + 1][0] in ("BINARY_SUBSCR", "BINARY_OP") and key in value:
            return _narrowed(f"{way}.{key}", value[key], listed, i + 2)
    elif isinstance(value, Mapping) and (action, key) == ("LOAD_ATTR", "get"):
        # The constant is the key only if the call, or a constant default and the call, follow.
        ahead = [action for action, _ in listed[i + 1 : i + 4]]
        if ahead[:2] == ["LOAD_CONST", "CALL"] or ahead == ["LOAD_CONST", "LOAD_CONST", "CALL"]:
            return f"{way}.{listed[i + 1][1]}", value.get(listed[i + 1][1])
    elif action == "LOAD_ATTR" and key in getattr(value, "__dict__", ()):
        is_library = isinstance(value, ModuleType) and not is_own(value)
        if not (is_library or isinstance(value, type)):
            return _narrowed(f"{way}.{key}", vars(value)[key], listed, i + 1)
    return way, value
