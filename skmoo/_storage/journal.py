"""The writing end of a checkpoint."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.engine import with_ids
from skmoo._engine.ledger import ASKED, HELD
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Schema
from skmoo._storage import checkpoint


@dataclass
class Journal:
    """Gives evaluations their positions and appends them to a file, with changes of its header.

    What cannot be written stays `unsaved`, and goes with the next write.
    """

    path: Path
    schema: Schema
    header: dict[str, Any]  # The table `run`, as it is after the next write.
    next_position: int = 0
    unsaved: list[checkpoint.Placed] = field(default_factory=list)
    _changed: dict[str, None] = field(default_factory=dict)

    @property
    def revision(self) -> str | None:
        """The token of the file's state that is known here; None before the first write."""
        return self.header.get("revision")

    def set(self, **entries: Any) -> None:
        """Change entries of the header."""
        self._changed |= {key: None for key in entries if entries[key] != self.header.get(key)}
        self.header.update(entries)

    def add(self, told: Evaluations, tickets: Floats, row: int | None = None) -> None:
        """Queue evaluations: at the end, or from a `row` of the present batch on."""
        start = self.next_position if row is None else self.header["batch_start"] + row
        calls = np.where(tickets[:, [ASKED]] < 0, -1, tickets[:, [HELD, ASKED]])
        places = np.column_stack([start + np.arange(told.size), calls]).astype(np.int64)
        self.unsaved.append((with_ids(told, tickets), places))
        self.schema, self.next_position = told.schema, max(self.next_position, start + told.size)
        if row is None:
            self.set(batch_start=self.next_position)

    def write(self, withdrawn: Sequence[dict[str, Any]] | None = None) -> None:
        """Save all that is queued, or nothing. See `checkpoint.write` for `withdrawn`."""
        self.set(**checkpoint.describe_schema(self.schema))
        is_whole = self.revision is None or withdrawn is not None
        header = {key: self.header[key] for key in (self.header if is_whole else self._changed)}
        try:
            revision = checkpoint.write(self.path, self.revision, header, self.unsaved, withdrawn)
        except (OSError, ValueError) as error:
            if self.unsaved and withdrawn is None:
                error.add_note(
                    "The optimizer holds the new results, so do not tell them again. They are "
                    "written with the next result, or by the next fit."
                )
            raise
        self.header["revision"], self.unsaved = revision, []
        self._changed.clear()
