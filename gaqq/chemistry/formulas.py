"""Formulas as people type them -> amounts of elements. A doubtful reading always carries a note."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import islice, product

from gaqq.chemistry.elements import BUNDLED, NAMES, NUMBER
from gaqq.chemistry.families import Amounts, arrange, spell
from gaqq.errors import InputError

COUNT = r"\d+/\d+|\d+(?:\.\d+)?[eE]-\d+|\d*[.,]\d+|\d+"
_TOKEN = re.compile(rf"(?P<letters>[A-Za-z]+)|(?P<count>{COUNT})|(?P<bracket>[][()])|(?P<other>\S)", re.ASCII)
_PLAIN = re.compile(r"(?:[A-Z][a-z]?(?:[1-9][0-9]{0,3})?)+")
_PAIR = re.compile(r"([A-Z][a-z]?)([0-9]*)")
_COMMA_PAIRS = re.compile(r"(?:[A-Z][a-z]?,\d+(?:\.\d+)?(?:,|$))+", re.ASCII)  # Ni,2.0,Mn,1.0,Ga,1.0,
_METALS = frozenset(BUNDLED)
_LONGEST = 200  # characters of a formula
_LONGEST_RUN = 24  # letters; longer runs are prose, and the search for symbols is exponential
_MOST_READINGS = 256
_LARGEST_COUNT = 1e6
READINGS_SHOWN = 3

Token = tuple[str, str]
"""The name of a group of _TOKEN, and its text."""
Symbols = list[str]


def tidy(text: str) -> str:
    """Without subscripts, the markup of LaTeX and HTML, and the commas of OQMD's exports."""
    text = unicodedata.normalize("NFKC", text).replace("⁄", "/")
    if _COMMA_PAIRS.fullmatch(text.strip()):
        text = text.replace(",", "")
    text = re.sub(r"\\(?:mathrm|text|ce|rm)\s*\{((?:[^{}]|\{[^{}]*\})*)\}", r"\1", text)
    text = re.sub(r"(?:_|\\textsubscript)\{([^{}]*)\}", r"\1", text)
    return re.sub(r"</?sub>|[$_\u200b\ufeff]|\\[, ]", "", text).strip()


def parse(text: str) -> tuple[Amounts, str]:
    """The amounts, and a note if letter case left any doubt about them."""
    if len(text) > _LONGEST:
        raise InputError(f'"{text[:30]}…" is too long for a formula. Give one formula, such as Co2MnSi.')
    if _PLAIN.fullmatch(text):  # nearly every formula, so it has a quick way
        amounts: Amounts = {}
        for symbol, digits in _PAIR.findall(text):
            amounts[symbol] = amounts.get(symbol, 0) + int(digits or 1)
        if amounts.keys() <= _METALS:
            return amounts, ""
    tokens = [(str(m.lastgroup), m.group()) for m in _TOKEN.finditer(tidy(text))]
    for kind, token in tokens:
        if kind == "other":
            raise InputError(f'"{text}" is not a formula: it holds "{token}". Write it like Co2MnSi.')
    runs = [token for kind, token in tokens if kind == "letters"]
    if not runs:
        raise InputError(f'"{text}" names no element. Write a formula like Co2MnSi.')
    typed = [_as_typed(run) for run in runs]
    options = [spellings(run, text) for run in runs]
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


def spellings(run: str, text: str) -> list[Symbols]:
    """Each way to read a run of letters as element symbols."""
    options = list(islice(_splits(run), _MOST_READINGS))
    typed = _as_typed(run)
    if typed:
        # Then the only likely slip is the shift key's, which makes CO of Co and SI of Si.
        return [typed, *(symbols for symbols in options if symbols != typed and _only_merges(run, symbols))]
    if not options:
        unknown = next(s for s in re.findall(r"[A-Z][a-z]*|[a-z]+", run) if s not in NUMBER)
        raise InputError(f'"{text}": "{unknown}" is not an element. Check the spelling.')
    return options


def _as_typed(run: str) -> Symbols:
    """The symbols that the capital letters mark off; empty unless all are elements."""
    symbols = re.findall(r"[A-Z][a-z]*|[a-z]+", run)
    return symbols if all(s in NUMBER for s in symbols) else []


def _splits(run: str) -> Iterator[Symbols]:
    """Every way to cut letters into symbols, whatever their case."""
    if not run:
        yield []
    elif len(run) <= _LONGEST_RUN:
        for size in (2, 1):
            symbol = run[:size].capitalize()
            if len(run) >= size and symbol in NUMBER:
                yield from ([symbol, *rest] for rest in _splits(run[size:]))


def _only_merges(run: str, symbols: Symbols) -> bool:
    """Whether this reading makes a capital of no letter that was typed small."""
    return all(typed.isupper() or read.islower() for typed, read in zip(run, "".join(symbols), strict=True))


def _likeliest(text: str, tokens: list[Token], options: list[list[Symbols]]) -> tuple[Amounts, str]:
    """The reading with the fewest non-metals, and then a Heusler compound. A tie is put to the user."""
    readings = [_total(text, tokens, list(choice)) for choice in islice(product(*options), _MOST_READINGS)]
    doubts = [(len(amounts.keys() - _METALS), not arrange(amounts)[0]) for amounts in readings]
    best = {spell(a): a for a, doubt in zip(readings, doubts, strict=True) if doubt == min(doubts)}
    if len(best) > 1:
        choices = " or ".join(list(best)[:READINGS_SHOWN])
        raise InputError(f'Is "{text}" {choices}? Write it with its capital letters.')
    name, amounts = best.popitem()
    return amounts, f"Read as {name}."


def _total(text: str, tokens: list[Token], runs: list[Symbols]) -> Amounts:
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
            if not counted or float(below or 1) == 0 or float(above) > _LARGEST_COUNT:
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
