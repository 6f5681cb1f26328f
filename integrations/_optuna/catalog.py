"""Learns a define-by-run space from the trials so far: parameters, ranges and conditions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution

from .ranges import Point, Range, Value, relative_range

# A range that changes twice within this many uses is taken to depend on other parameters.
_RESTLESS_USES = 10
# It counts as fixed again after this many uses without a change. The number doubles each time.
_SETTLING_USES = 40
# A parameter with more values is not tested as the condition of another.
_MAX_SWITCH_SIZE = 100
# A parameter that first appears late counts as added after this many trials in a row.
_LATE_USES = 10


class SearchedParameter(NamedTuple):
    """A parameter as it is searched: inactive when `parent` is, or holds a number in `off`."""

    name: str
    range: Range
    parent: str | None
    off: tuple[float, ...]
    is_late: bool  # Absent from the first trials only, as if added to the objective since.
    is_surely_late: bool
    is_settled: bool  # Its range is taken to hold in every branch from now on.


def lacks_any(point: Point, variables: Sequence[SearchedParameter]) -> bool:
    """Say whether a point lacks a variable that should be active at its values."""
    active: set[str | None] = {None}
    for variable in variables:
        parent = point.get(variable.parent or "")
        if variable.parent in active and (parent is None or parent.number not in variable.off):
            if variable.name not in point:
                return True
            active.add(variable.name)
    return False


class _Switch:
    """The values of a possible parent with which a parameter was present, and absent."""

    def __init__(self, is_earlier: bool) -> None:
        self.is_earlier = is_earlier
        self.on: dict[Any, Value] = {}
        self.off: dict[Any, Value] = {}
        self.n_trials = 0

    def off_numbers(self, parent: Range) -> tuple[float, ...]:
        """Return the parent's numbers that make the parameter inactive, if that is no chance."""
        on, off = (
            {number for value in seen.values() if (number := parent.number_of(value)) is not None}
            for seen in (self.on, self.off)
        )
        if not parent.is_categorical and on and off:
            numbers = parent.axis.numbers()
            if max(off) < min(on):
                return tuple(numbers[numbers <= max(off)].tolist())
            if min(off) > max(on):
                return tuple(numbers[numbers >= min(off)].tolist())
            if self.n_trials < 2 * (len(on) + len(off)):
                return ()
        return tuple(sorted(off))


class _Parameter:
    """One parameter: its latest range, its changes, and what its presence may depend on."""

    def __init__(self, first_range: Range, first_point: Point) -> None:
        self.range = self.searched = first_range
        self.first_point = first_point
        self.switches: dict[str, _Switch] | None = None  # None until it has been absent.
        self.n_complete = 0
        self.has_lapsed = False  # Absent from a complete trial after being in one.
        self.is_settled = True
        self._steady_uses = 0
        self._n_changes = 0
        self._settling_uses = _SETTLING_USES

    def use(self, used: Range) -> bool:
        """Record the range that a trial used. Return whether that changes how it is searched."""
        before, was_settled = self.searched, self.is_settled
        if used is self.range or self.range.matches(used.distribution):
            self._steady_uses += 1
            if before.is_relative and self._steady_uses >= self._settling_uses:
                self.searched = self.range
                self._settling_uses *= 2
            self.is_settled |= self._steady_uses >= _RESTLESS_USES
        else:
            self.is_settled = self._steady_uses >= _RESTLESS_USES
            is_restless = self._n_changes and not self.is_settled
            was_restless = self._settling_uses > _SETTLING_USES
            self.range, self._steady_uses = used, 0
            self._n_changes += 1
            if not before.is_relative:
                self.searched = relative_range() if is_restless or was_restless else used
        self.is_settled &= not self.searched.is_relative
        return self.searched is not before or self.is_settled != was_settled


class ParameterCatalog:
    """The parameters of a study. `has_news` turns true when `variables` may have changed."""

    def __init__(self) -> None:
        self.has_news = False
        self.n_complete = 0
        self._parameters: dict[str, _Parameter] = {}
        self._finished: list[tuple[Point, bool]] = []
        self._last_names: set[str] = set()

    def range(self, name: str, distribution: BaseDistribution) -> Range:
        """Return the range of a distribution; the known object, if it is the name's latest."""
        known = self._parameters.get(name)
        if known is not None and known.range.matches(distribution):
            return known.range
        return Range(distribution)

    def searched(self, name: str) -> Range | None:
        """Return the range in which a parameter is searched, if it is known."""
        return self._parameters[name].searched if name in self._parameters else None

    def settled(self, name: str) -> Range | None:
        """Return a parameter's range, unless it may depend on the branch."""
        known = self._parameters.get(name)
        return known.searched if known is not None and known.is_settled else None

    def constants(self) -> dict[str, Any]:
        """Return the parameters that have only one value."""
        ranges = {name: known.searched for name, known in self._parameters.items()}
        return {name: r.value(r.at(0.5)).param for name, r in ranges.items() if r.size == 1}

    def add_values(self, point: Point, values: Point) -> None:
        """Put values into a trial's point, and note their ranges."""
        point.update(values)
        for name, value in values.items():
            if name not in self._parameters:
                self._parameters[name] = _Parameter(value.range, point)
                self.has_news = True
                if self.n_complete:
                    self._find_switches(name)
            self.has_news |= self._parameters[name].use(value.range)

    def add_finished(self, point: Point, is_complete: bool) -> None:
        """Learn from a finished trial. Only a complete one proves that a parameter was inactive."""
        self._finished.append((point, is_complete))
        if is_complete:
            self.n_complete += 1
            self._last_names.update(list(point)[-1:])
        for name, parameter in self._parameters.items():
            if is_complete and name in point:
                parameter.n_complete += 1
                self.has_news |= parameter.n_complete == _LATE_USES
            elif is_complete:
                if parameter.n_complete and not parameter.has_lapsed:
                    parameter.has_lapsed = self.has_news = True
                if parameter.switches is None:
                    self._find_switches(name)
                    continue
            if parameter.switches:
                self._test_switches(name, parameter.switches, point, is_complete)

    def is_never_last(self, name: str) -> bool:
        """Say whether complete trials have this parameter, and all suggested another after it."""
        known = self._parameters.get(name)
        return known is not None and known.n_complete > 0 and name not in self._last_names

    def predates(self, point: Point, name: str) -> bool:
        """Say whether a point is from before a parameter was added to the objective."""
        return name not in point and point.keys() <= self._parameters[name].first_point.keys()

    def variables(self) -> list[SearchedParameter]:
        """Return the parameters that can vary, each after its parent."""
        self.has_news = False
        placed: dict[str, SearchedParameter] = {}

        def place(name: str, children: tuple[str, ...]) -> None:
            parameter = self._parameters[name]
            parent, off = self._condition(parameter, (*children, name))
            if parent is not None and parent not in placed:
                place(parent, (*children, name))
            is_late = parent is None and parameter.switches is not None and not parameter.has_lapsed
            is_sure = is_late and parameter.n_complete >= _LATE_USES
            placed[name] = SearchedParameter(
                name, parameter.searched, parent, off, is_late, is_sure, parameter.is_settled
            )

        for name, parameter in self._parameters.items():
            if name not in placed and parameter.searched.size > 1:
                place(name, ())
        return list(placed.values())

    def _condition(
        self, parameter: _Parameter, excluded: tuple[str, ...]
    ) -> tuple[str | None, tuple[float, ...]]:
        """Return the simplest explanation of a parameter's absences: a parent and its numbers."""
        switches = parameter.switches or {}

        def complexity(name: str) -> tuple[bool, float]:
            switch = switches[name]
            return not switch.is_earlier, len(switch.on) + len(switch.off)

        for name in sorted(switches, key=complexity):
            parent = self._parameters[name].searched
            is_possible = name not in excluded and 1 < parent.size <= _MAX_SWITCH_SIZE
            if is_possible and (off := switches[name].off_numbers(parent)):
                return name, off
        return None, ()

    def _find_switches(self, name: str) -> None:
        """Start looking for the condition of a parameter that has been both present and absent."""
        parameter = self._parameters[name]
        parameter.switches, is_earlier = {}, True
        for other, value in parameter.first_point.items():
            # Later ones count too: an added trial's parameters may be in any order.
            is_earlier &= other != name
            if other != name and value.range.size <= _MAX_SWITCH_SIZE:
                parameter.switches[other] = _Switch(is_earlier)
        self._test_switches(name, parameter.switches, parameter.first_point, False)
        for point, is_complete in self._finished:
            if not parameter.switches:
                break
            self._test_switches(name, parameter.switches, point, is_complete)
        self.has_news = True

    def _test_switches(
        self, name: str, switches: dict[str, _Switch], point: Point, is_complete: bool
    ) -> None:
        """Add a trial to the evidence, and drop the possible parents that it refutes."""
        is_present = name in point
        if not (is_present or is_complete):
            return
        for parent, switch in list(switches.items()):
            value = point.get(parent)
            if value is None and not is_present:
                continue
            same, opposite = (switch.on, switch.off) if is_present else (switch.off, switch.on)
            if value is None or value.number in opposite:
                del switches[parent]
                self.has_news = True
                continue
            switch.n_trials += 1
            if value.number not in same:
                same[value.number] = value
                self.has_news = True
            self.has_news |= switch.n_trials == 2 * (len(same) + len(opposite))
