"""Reading a checkpoint without its objective or its optimizer."""

import os

from skmoo._results.history import History
from skmoo._results.results import Readout
from skmoo._storage import checkpoint


class LoadedResults(Readout):
    """The evaluations that a checkpoint held when `load` read it."""

    def __init__(self, history: History) -> None:
        self._evaluations = history

    def __repr__(self) -> str:
        return f"<Results of {self.n_evals_} evaluations of {self.objective_names_}>"

    def _history(self) -> History:
        return self._evaluations


def load(path: str | os.PathLike[str]) -> LoadedResults:
    """Read the results in a checkpoint, even while a run is writing it. No code in it is run.

    Parameters
    ----------
    path : str or path
        The file that an optimizer was given as `checkpoint`.

    Returns
    -------
    results
        Has `pareto_X_`, `pareto_F_`, `history_`, `predict` and an optimizer's other ways to read
        evaluations, but no population, which belongs to an algorithm. A choice that is not None,
        a number, a string or a tuple of those comes back as a string that describes it.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is no checkpoint, is damaged, or has a newer format.
    """
    file = checkpoint.checked_path("path", path)
    if not file.exists():
        raise FileNotFoundError(f"There is no checkpoint at {file}.")
    contents = checkpoint.read(file)
    if contents is None:
        raise ValueError(f"{file} is not a skmoo checkpoint: it is empty.")
    told = contents.entry.told
    history = History(contents.space, told.results.schema, contents.run["equality_tol"])
    history.append(*told)
    return LoadedResults(history)
