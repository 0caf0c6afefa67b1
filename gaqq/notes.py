"""Notes to the reader, as an array with a text for each row; "" where there is none."""

import numpy as np


def blank_texts(n: int) -> np.ndarray:
    return np.full(n, "", dtype=object)


def notes_where(rows: np.ndarray, text: str) -> np.ndarray:
    """A note a row: the text under the mask, and "" elsewhere."""
    notes = blank_texts(len(rows))
    notes[rows] = text
    return notes


def join_notes(*notes: np.ndarray) -> np.ndarray:
    joined = notes[0].astype(object)
    for more in notes[1:]:
        rows = np.flatnonzero(more.astype(bool))
        before = joined[rows]
        joined[rows] = np.where(before.astype(bool), before + " ", "") + more[rows]
    return joined
