"""Formulas as people type them -> amounts of elements. A doubtful reading always carries a note."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import islice, product

from gaqq.errors import InputError
from gaqq.materials.elements import BUNDLED, NAMES, NUMBER
from gaqq.materials.families import Amounts, arrange, spell

COUNT = r"\d+/\d+|\d*[.,]\d+|\d+"
_TOKEN = re.compile(rf"(?P<letters>[A-Za-z]+)|(?P<count>{COUNT})|(?P<bracket>[][()])|(?P<other>\S)", re.ASCII)
_PLAIN = re.compile(r"(?:[A-Z][a-z]?(?:[1-9][0-9]{0,3})?)+")
_PAIR = re.compile(r"([A-Z][a-z]?)([0-9]*)")
_METALS = frozenset(BUNDLED)
_LONGEST = 200
_MOST_READINGS = 256


def tidy(text: str) -> str:
    """Without subscripts and the markup of LaTeX and HTML."""
    text = unicodedata.normalize("NFKC", text).replace("⁄", "/")
    text = re.sub(r"\\(?:mathrm|text|ce|rm)\s*\{((?:[^{}]|\{[^{}]*\})*)\}", r"\1", text)
    text = re.sub(r"(?:_|\\textsubscript)\{([^{}]*)\}", r"\1", text)
    return re.sub(r"</?sub>|[$_\u200b\ufeff]|\\[, ]", "", text).strip()


def parse(text: str) -> tuple[Amounts, str]:
    """The amounts, and a note if letter case left any doubt about them."""
    if len(text) <= _LONGEST and _PLAIN.fullmatch(text):
        amounts: Amounts = {}
        for symbol, digits in _PAIR.findall(text):
            amounts[symbol] = amounts.get(symbol, 0) + int(digits or 1)
        if amounts.keys() <= _METALS:
            return amounts, ""
    if len(text) > _LONGEST:
        raise InputError(f'"{text[:30]}…" is too long for a formula. Give one formula, such as Co2MnSi.')
    tokens = [(str(m.lastgroup), m.group()) for m in _TOKEN.finditer(tidy(text))]
    for kind, token in tokens:
        if kind == "other":
            raise InputError(f'"{text}" is not a formula: it holds "{token}". Write it like Co2MnSi.')
    runs = [token for kind, token in tokens if kind == "letters"]
    if not runs:
        raise InputError(f'"{text}" names no element. Write a formula like Co2MnSi.')
    typed, options = [_as_typed(run) for run in runs], [spellings(run, text) for run in runs]
    if not all(typed):
        return _likeliest(text, tokens, options)
    literal = _total(text, tokens, typed)
    if not literal.keys() <= _METALS:
        for choice in islice(product(*options), _MOST_READINGS):
            amounts = _total(text, tokens, list(choice))
            if amounts.keys() <= _METALS and arrange(amounts)[0]:
                odd = " and ".join(NAMES[NUMBER[s]].lower() for s in literal if s not in _METALS)
                return amounts, f"Read as {spell(amounts)}; as typed it would hold {odd}."
    return literal, ""


def spellings(run: str, text: str) -> list[list[str]]:
    """Each way to read a run of letters as element symbols."""
    options = list(islice(_splits(run), _MOST_READINGS))
    if typed := _as_typed(run):
        # Then the only likely slip is the shift key's, which makes CO of Co and SI of Si.
        return [typed, *(symbols for symbols in options if symbols != typed and _only_merges(run, symbols))]
    if not options:
        unknown = next(s for s in re.findall(r"[A-Z][a-z]*|[a-z]+", run) if s not in NUMBER)
        raise InputError(f'"{text}": "{unknown}" is not an element. Check the spelling.')
    return options


def _as_typed(run: str) -> list[str]:
    symbols = re.findall(r"[A-Z][a-z]*|[a-z]+", run)
    return symbols if all(s in NUMBER for s in symbols) else []


def _splits(run: str) -> Iterator[list[str]]:
    if not run:
        yield []
    elif len(run) <= 24:  # longer runs are prose, and the search is exponential
        for size in (2, 1):
            if len(run) >= size and (symbol := run[:size].capitalize()) in NUMBER:
                yield from ([symbol, *rest] for rest in _splits(run[size:]))


def _only_merges(run: str, symbols: list[str]) -> bool:
    return all(typed.isupper() or read.islower() for typed, read in zip(run, "".join(symbols), strict=True))


def _likeliest(
    text: str, tokens: list[tuple[str, str]], options: list[list[list[str]]]
) -> tuple[Amounts, str]:
    readings = [_total(text, tokens, list(choice)) for choice in islice(product(*options), _MOST_READINGS)]
    doubts = [(len(amounts.keys() - _METALS), not arrange(amounts)[0]) for amounts in readings]
    best = {spell(a): a for a, doubt in zip(readings, doubts, strict=True) if doubt == min(doubts)}
    if len(best) > 1:
        raise InputError(f'Is "{text}" {" or ".join(list(best)[:3])}? Write it with its capital letters.')
    name, amounts = best.popitem()
    return amounts, f"Read as {name}."


def _total(text: str, tokens: list[tuple[str, str]], runs: list[list[str]]) -> Amounts:
    """Apply counts and brackets to one reading of the letters."""
    stack: list[list[tuple[str, float]]] = [[]]
    counted = 0  # how many of the last entries a count would multiply
    symbols = iter(runs)
    for kind, token in tokens:
        if kind == "letters":
            stack[-1] += [(symbol, 1.0) for symbol in next(symbols)]
            counted = 1
        elif kind == "count":
            above, _, below = token.replace(",", ".").partition("/")
            if not counted or float(below or 1) == 0 or float(above) > 1e6:
                raise InputError(f'"{text}": the number {token} counts no atoms. Write it like Co2MnSi.')
            factor = float(above) / float(below or 1)
            stack[-1][-counted:] = [(symbol, n * factor) for symbol, n in stack[-1][-counted:]]
            counted = 0
        elif token in "([":
            stack.append([])
            counted = 0
        elif len(stack) > 1:
            group = stack.pop()
            stack[-1] += group
            counted = len(group)
        else:
            raise InputError(f'"{text}" closes a bracket that it never opened. Pair the brackets.')
    if len(stack) > 1:
        raise InputError(f'"{text}" leaves a bracket open. Pair the brackets.')
    amounts: Amounts = {}
    for symbol, n in stack[0]:
        if n > 0:  # a series such as Mn1Fe0 ends in zero
            amounts[symbol] = amounts.get(symbol, 0) + n
    if not amounts:
        raise InputError(f'"{text}" holds no atoms. Write a formula like Co2MnSi.')
    return amounts
