"""Pictures of a run. They need matplotlib, which the ``plot`` extra installs.

A run is an optimizer, a `Results`, or what `skmoo.load` takes: a checkpoint, a fitted
`ParetoSearchCV` or an Optuna study. Axes carry the objectives' names and the user's own signs.
The functions return matplotlib axes, and neither show nor save anything.
"""

from skmoo.plot._convergence import convergence
from skmoo.plot._front import front
from skmoo.plot._parallel import parallel

__all__ = ["convergence", "front", "parallel"]
