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
    joined = notes[0]
    for more in notes[1:]:
        joined = np.where((joined != "") & (more != ""), joined + " ", joined) + more
    return joined
