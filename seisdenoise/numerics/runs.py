"""Runs of marked samples along a trace."""

import numpy as np

# This many zeros or nulls in a row are a mute; fewer may be chance. Any run at a trace's end counts.
LEAST_RUN = 4


def in_long_runs(marked: np.ndarray) -> np.ndarray:
    """The marked samples that lie in such a run along the last axis."""
    reach, length = LEAST_RUN - 1, marked.shape[-1]
    padded = np.ones((*marked.shape[:-1], length + 2 * reach), bool)
    padded[..., reach:-reach] = marked
    run_begins = np.logical_and.reduce([padded[..., k : k + length + reach] for k in range(LEAST_RUN)])
    return np.asarray(np.logical_or.reduce([run_begins[..., k : k + length] for k in range(LEAST_RUN)]))
