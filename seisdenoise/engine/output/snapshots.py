"""Some traces as they were between the steps of a flow, kept for its report."""

import contextlib
import os
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisdenoise.segy.rows import read_rows


@dataclass(frozen=True, eq=False)
class Snapshots:
    folder: Path
    numbers: Sequence[np.ndarray]  # for each input, rising

    def _path(self, step: int, index: int) -> Path:
        return self.folder / f"snapshot-{step}-{index}.npz"

    def take(self, step: int, scratch: Sequence[Path], samples: int, dtype: type) -> None:
        """From what this step wrote. A run does not fail for want of them."""
        for index, (source, numbers) in enumerate(zip(scratch, self.numbers, strict=False)):
            draft = self._path(step, index).with_suffix(".new")
            with contextlib.suppress(OSError, EOFError), open(source, "rb") as file, open(draft, "wb") as target:
                rows: np.ndarray = read_rows(file, 0, samples * np.dtype(dtype).itemsize, numbers).view(dtype)
                np.savez(target, numbers=numbers, rows=rows)
                target.flush()
                os.replace(draft, self._path(step, index))

    def load(self, step: int, index: int) -> np.ndarray | None:
        """A row for each of the numbers; or None if the run was resumed without them, or they are damaged."""
        with (
            contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            np.load(self._path(step, index)) as saved,
        ):
            if np.array_equal(saved["numbers"], self.numbers[index]):
                return np.asarray(saved["rows"])
        return None
