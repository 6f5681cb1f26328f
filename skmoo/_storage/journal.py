"""The writing end of a checkpoint."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._engine.ledger import FIRST_TAG
from skmoo._reading.evaluations import Evaluations
from skmoo._reading.schema import Schema
from skmoo._storage import checkpoint


@dataclass
class Journal:
    """Gives evaluations their positions and appends them to a file.

    What cannot be written stays in `unsaved`, and goes with the next write.
    """

    path: Path
    schema: Schema
    header: dict[str, Any]  # The table `run`, as it was last read or written here.
    next_position: int = 0
    unsaved: list[checkpoint.Placed] = field(default_factory=list)

    @property
    def revision(self) -> str | None:
        """The token of the file's state that is known here; None before the first write."""
        return self.header.get("revision")

    def begin_batch(self) -> None:
        """Let a batch that is saved out of order start at the next free position."""
        self.header["batch_start"] = self.next_position

    def add(self, told: Evaluations, tickets: Floats, row: int | None = None) -> None:
        """Queue evaluations: at the end, or from a `row` of the present batch on."""
        start = self.next_position if row is None else self.header["batch_start"] + row
        places = np.column_stack([start + np.arange(told.size), tickets[:, :FIRST_TAG]])
        self.unsaved.append((told, places.astype(np.int64)))
        self.schema, self.next_position = told.schema, max(self.next_position, start + told.size)
        if row is None:
            self.begin_batch()

    def write(self) -> None:
        """Save all that is queued, or nothing."""
        header = self.header | checkpoint.describe_schema(self.schema)
        if self.revision is not None:
            del header["space"]  # It may be large, and never changes.
        try:
            revision = checkpoint.write(self.path, self.revision, header, self.unsaved)
        except (OSError, ValueError) as error:
            if self.unsaved:
                error.add_note(
                    "The optimizer holds the new results, so do not tell them again. They are "
                    "written with the next result, or by the next fit."
                )
            raise
        self.header["revision"], self.unsaved = revision, []
