"""Every site order of Heusler compounds, from the best source there is: DFT, the potential, or the model."""

from dataclasses import dataclass

import numpy as np

from gaqq.bundled.evidence import Evidence, evidence_of
from gaqq.bundled.shipped import example, load_shipped
from gaqq.chemistry.compounds import Compounds
from gaqq.chemistry.families import RATIOS
from gaqq.chemistry.orders import MOST_ORDERS, every_order
from gaqq.datasets.dataset import Rows
from gaqq.descriptors.domain import bundled_domain
from gaqq.learn.calibrated import sigmoid, softmax
from gaqq.oqmd.entries import computed
from gaqq.oqmd.hulls import whole_hull
from gaqq.tables import STABLE_BELOW

SOURCES = np.array(["", "DFT", "CHGNet", "model"], dtype=object)
DFT, POTENTIAL, MODEL = 1, 2, 3
REACH = 2.132  # half of a 90% interval, in units of the error's scale
_DFT_ERROR = 0.004  # eV/atom: how far a hull moves as competitors are recomputed or found
# Fitted to published DFT results by site order: see docs/benchmarks.md.
_ORDER_SCALE = {"full": 0.015, "half": 0.042, "quaternary": 0.017}  # eV/atom higher is e times less likely
_HALF_SLOPE, _HALF_BIAS, _EIGHTEEN_BIAS = 0.5, -1.8, 2.0  # of log-odds
_WIDER = 1.7  # times: the potential misses more at orders that are not OQMD's entry
_SUREST = 0.995
_MOST_RAISED = 5  # times: that fit saw no hopeless compounds, and would flatter them


@dataclass(frozen=True)
class Orders:
    """For n compounds. Arrays are (n, MOST_ORDERS), and NaN for an order that a compound does not have."""

    p_order: np.ndarray
    enthalpy: np.ndarray  # eV/atom
    low: np.ndarray
    high: np.ndarray
    rivals: np.ndarray  # the enthalpy of the lowest other phase or mixture
    p_stable: np.ndarray
    volume: np.ndarray  # Å³/atom
    source: np.ndarray  # into SOURCES
    evidence: Evidence

    @property
    def likeliest(self) -> np.ndarray:
        """(n,) orders; 0 for a formula of no family."""
        return np.nan_to_num(self.p_order).argmax(axis=1)


def all_orders(compounds: Compounds, stable_below: float = STABLE_BELOW) -> Orders:
    shape = (len(compounds), MOST_ORDERS)
    arrays = {name: np.full(shape, np.nan) for name in Orders.__annotations__ if name != "evidence"}
    arrays["source"] = np.zeros(shape, int)
    evidence = evidence_of(compounds)
    relaxed = ~np.isnan(evidence.enthalpy[:, 0])
    # Where it is at home, the model of XX′YZ from DFT alone is surer than the potential.
    lacks_entry = computed(compounds)["enthalpy"].isna().to_numpy()
    guessed = np.flatnonzero(relaxed & lacks_entry & compounds.in_family("quaternary"))
    if len(guessed):
        relaxed[guessed] = ~_at_home(compounds.take(guessed))
    for family in RATIOS:
        for rows, find in ((relaxed, from_evidence), (~relaxed, _from_model)):
            rows = np.flatnonzero(rows & compounds.in_family(family))
            if len(rows):
                for name, values in find(compounds.take(rows), family, stable_below).items():
                    arrays[name][rows] = values
    return Orders(**arrays, evidence=evidence)


def chance_below(margin: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
    """The chance that an error stays below the margin, by Student's t with four degrees of freedom."""
    x = margin / np.sqrt(4 * np.square(scale) + margin**2)
    return 0.5 + 0.75 * x - 0.25 * x**3


def from_evidence(compounds: Compounds, family: str, stable_below: float) -> dict[str, np.ndarray]:
    """The fields of `Orders` for relaxed compositions of one family."""
    found, dft = evidence_of(compounds), computed(compounds)
    entry = dft["enthalpy"].to_numpy()[:, None]
    is_dft = found.is_entry > 0.5
    enthalpy = np.where(is_dft, entry, found.enthalpy)
    reach = np.where(is_dft, 0, _WIDER * REACH * found.error)
    ranking = np.nan_to_num(enthalpy, nan=np.inf)

    others = np.fmin(whole_hull().energy(compounds), found.rival)[:, None]
    with_entry = np.fmin(others, entry)
    if_entry = chance_below(np.nan_to_num(stable_below + others - entry), _DFT_ERROR)
    if_not = chance_below(
        stable_below + with_entry - found.enthalpy, np.where(np.isnan(entry), _WIDER, 1) * found.error
    )
    p_stable = found.is_entry * if_entry + (1 - found.is_entry) * if_not
    if family == "half":
        p_stable = _with_unknown_rivals(p_stable, compounds)
    return {
        "p_order": np.where(np.isnan(enthalpy), np.nan, softmax(-ranking / _ORDER_SCALE[family])),
        "enthalpy": enthalpy,
        "low": enthalpy - reach,
        "high": enthalpy + reach,
        "rivals": np.where(is_dft, others, with_entry),
        "p_stable": p_stable,
        "volume": np.where(is_dft, dft["volume"].to_numpy()[:, None], found.volume),
        "source": np.where(is_dft, DFT, POTENTIAL),
    }


def _with_unknown_rivals(p_stable: np.ndarray, compounds: Compounds) -> np.ndarray:
    """Many XYZ have a denser structure that neither database holds, though seldom at 18 electrons."""
    odds = _log_odds(p_stable.clip(max=_SUREST))
    bias = _HALF_BIAS + _EIGHTEEN_BIAS * (compounds.valence == 18)
    return np.minimum(sigmoid(_HALF_SLOPE * odds + bias[:, None]), _MOST_RAISED * p_stable)


def _from_model(compounds: Compounds, family: str, stable_below: float) -> dict[str, np.ndarray]:
    predictor = load_shipped(f"{family}-orders").predictor
    rows, orders = every_order(compounds)
    found = predictor.predict(Rows(compounds.take(rows), orders=orders))

    def by_order(values: np.ndarray) -> np.ndarray:
        table = np.full((len(compounds), MOST_ORDERS), np.nan)
        table[rows, orders] = values
        return table

    enthalpy, distance, volume = map(by_order, found.values.T)
    low, high, p_stable = map(by_order, (found.low[:, 0], found.high[:, 0], found.probabilities[:, 1]))
    if stable_below != STABLE_BELOW:  # move the odds as the error's spread suggests
        scale = (high - low) / (2 * REACH)
        now, before = (chance_below(limit - distance, scale) for limit in (stable_below, STABLE_BELOW))
        p_stable = sigmoid(_log_odds(p_stable) + _log_odds(now) - _log_odds(before))
    if family == "half":
        p_stable = _with_unknown_rivals(p_stable, compounds)
    p_order = softmax(-np.nan_to_num(enthalpy, nan=np.inf) / predictor.order_scale)
    # One hull serves all orders: the one that the lowest order's distance implies.
    rivals = (enthalpy - distance)[np.arange(len(compounds)), p_order.argmax(axis=1), None]
    arrays = {
        "p_order": np.where(np.isnan(enthalpy), np.nan, p_order),
        "enthalpy": enthalpy,
        "low": low,
        "high": high,
        "rivals": np.where(np.isnan(enthalpy), np.nan, rivals),
        "p_stable": p_stable,
        "volume": volume,
        "source": np.full(enthalpy.shape, MODEL),
    }
    if family == "quaternary":
        _level_with_dft(arrays, compounds, stable_below)
    return arrays


def _level_with_dft(arrays: dict[str, np.ndarray], compounds: Compounds, stable_below: float) -> None:
    """Give the lowest order of each XX′YZ the answer of the model of compositions, where that is at home.

    OQMD's XX′YZ are all Heusler phases, so that model predicts this very phase, and from DFT alone.
    """
    rows = np.flatnonzero(_at_home(compounds))
    if not len(rows):
        return
    predictor = example("quaternary", stable_below).predictor
    found = predictor.predict(Rows(compounds.take(rows), orders=None))
    lowest = (rows, arrays["p_order"][rows].argmax(axis=1))
    shift = found.values[:, :1] - arrays["enthalpy"][lowest][:, None]
    for name in ("enthalpy", "low", "high"):
        arrays[name][rows] += shift
    arrays["low"][lowest], arrays["high"][lowest] = found.low[:, 0], found.high[:, 0]
    arrays["rivals"][rows] = found.values[:, :1] - found.values[:, 1:2]
    arrays["p_stable"][rows] = np.minimum(arrays["p_stable"][rows], found.probabilities[:, 1:])
    arrays["p_stable"][lowest] = found.probabilities[:, 1]


def _at_home(compounds: Compounds) -> np.ndarray:
    """Which XX′YZ have only elements, and pairs of them, that OQMD's XX′YZ often have."""
    return bundled_domain("quaternary").novelty(compounds) == 0


def _log_odds(chance: np.ndarray) -> np.ndarray:
    chance = chance.clip(1e-12, 1 - 1e-12)
    return np.log(chance / (1 - chance))
