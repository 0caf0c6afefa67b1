"""Patterns such as Co2{Ti,V,Cr}{Al,Si} and Co2Mn*: a set of elements for each site."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gaqq.errors import InputError
from gaqq.materials.elements import BUNDLED, GROUPS, NUMBER, SYMBOLS
from gaqq.materials.formulas import COUNT, spellings, tidy

_SLOT = re.compile(rf"\s*(?:\{{([^{{}}]*)\}}|(\*)|([A-Za-z]+))\s*({COUNT})?", re.ASCII)
_MOST_SLOTS = 8  # of seven bits each, in one integer
_MOST_STEPS = 15_000_000
_GROUPS = {re.sub(r"\W", "", name): symbols for name, symbols in GROUPS.items()}


def is_pattern(text: str) -> bool:
    return any(mark in tidy(text) for mark in "*{")


@dataclass(frozen=True, eq=False)
class Pattern:
    """The distinct compounds of a pattern in which no element takes two sites."""

    elements: np.ndarray  # (n, slots)
    counts: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.elements)

    def formulas(self, chunk: int) -> Iterator[np.ndarray]:
        for start in range(0, len(self), chunk):
            symbols = SYMBOLS[self.elements[start : start + chunk]]
            yield (symbols + np.array(self.counts, dtype=object)).sum(axis=1)


def expand(text: str) -> Pattern:
    slots = _slots(text)
    counts = tuple(count for _, count in slots)
    rows = np.zeros((1, 0), np.int8)
    for used, (symbols, _) in enumerate(slots, 1):
        if len(rows) * len(symbols) > _MOST_STEPS or used > _MOST_SLOTS:
            raise InputError(
                f'"{text}" names too many compounds. Use fewer sites, or fewer elements on each.'
            )
        choices = np.array([NUMBER[s] for s in symbols], np.int8)
        rows = np.column_stack([rows.repeat(len(choices), axis=0), np.tile(choices, len(rows))])
        rows = rows[(rows[:, :-1] != rows[:, -1:]).all(axis=1)]
        # Sites with equal counts are interchangeable; pruning at each step keeps **** small.
        key = np.zeros(len(rows), np.int64)
        for count in set(counts[:used]):
            for column in np.sort(rows[:, np.array(counts[:used]) == count], axis=1).T:
                key = key * 128 + column
        rows = rows[np.sort(np.unique(key, return_index=True)[1])]
    if not len(rows):
        raise InputError(f'"{text}" names no compound: each site needs an element of its own.')
    return Pattern(rows, counts)


def _slots(text: str) -> list[tuple[list[str], str]]:
    rest, slots = tidy(text), []
    while rest:
        if not (match := _SLOT.match(rest)):
            raise InputError(
                f'"{text}" is not a pattern from "{rest[:20]}" on. Write it like '
                f"Co2{{Ti,V}}{{Al,Si}} or Co2Mn*."
            )
        braces, star, letters, count = match.groups()
        if letters:
            readings = spellings(letters, text)
            as_typed = [r for r in readings if "".join(r) == letters]
            likely = [r for r in readings if set(r) <= set(BUNDLED)] or readings
            if as_typed and as_typed[0] not in likely and len(likely) == 1:
                likely += as_typed  # a pattern's rows have no note for it, so ask
            elif as_typed:
                likely = as_typed
            if len(likely) > 1:
                options = " or ".join("".join(r) for r in likely[:3])
                raise InputError(f'In "{text}", is "{letters}" {options}? Write it with its capital letters.')
            slots += [([symbol], "") for symbol in likely[0]]
        else:
            slots.append((BUNDLED if star else _members(braces, text), ""))
        slots[-1] = (slots[-1][0], "" if count in (None, "1") else count)
        rest = rest[match.end() :]
    return slots


def _members(listing: str, text: str) -> list[str]:
    symbols = []
    for item in re.split(r"[,;]", listing):
        group = _GROUPS.get(re.sub(r"[\W_]", "", item).lower())
        for symbol in group or item.split():
            if symbol.capitalize() not in NUMBER:
                raise InputError(
                    f'"{text}": "{symbol}" is neither an element nor a group ({", ".join(GROUPS)}).'
                )
            symbols.append(symbol.capitalize())
    if not symbols:
        raise InputError(f'"{text}" has empty braces. List elements in them, such as {{Al,Si}}.')
    return list(dict.fromkeys(symbols))


def pattern_of(sites: list[list[str]], ratio: tuple[int, ...]) -> str:
    """The pattern with these elements on each site."""
    sets = [
        "*" if set(s) == set(BUNDLED) else s[0] if len(s) == 1 else "{" + ",".join(s) + "}" for s in sites
    ]
    return "".join(text + ("" if n == 1 else str(n)) for text, n in zip(sets, ratio, strict=True))
