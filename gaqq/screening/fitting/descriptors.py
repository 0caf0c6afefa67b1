"""The columns that GAQQ sees: elemental ones, the table's own, and learned ones."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from gaqq.materials.compounds import Compounds
from gaqq.materials.elemental import elemental, shared_family
from gaqq.materials.families import LABELS
from gaqq.materials.learned import HULL, Surfaces, Target, apply, learn
from gaqq.screening.fitting.summary import N_FOLDS
from gaqq.screening.progress import Progress
from gaqq.screening.study import ROWS_PER_FAMILY, Outline, Study

Columns = dict[str, np.ndarray]
SOFT_LABEL = "Stability by"
_ROUGHNESS = "Learned error size"
_COMPETING = "Learned competing hull"
_ROOT_DISTANCE = "Learned hull distance, root"
_REACH = 5  # median misses
_WIDTHS = {"broad": 0.03, "sharp": 0.015}  # eV/atom, of the soft step at the threshold


@dataclass(frozen=True)
class Descriptors:
    """How to describe a formula. `family` is the one that all training compounds shared, or ""."""

    family: str
    surfaces: Surfaces = field(default_factory=dict)

    def learned(self, compounds: Compounds, outline: Outline) -> Columns:
        return _derive(apply(self.surfaces, compounds), outline) if self.surfaces else {}

    def elemental(self, compounds: Compounds) -> Columns:
        columns = elemental(compounds, self.family)
        if len(self.surfaces) > 1:
            columns |= {f"Is {LABELS[f]}": compounds.in_family(f) for f in self.surfaces if f}
        return columns


def can_learn(study: Study) -> bool:
    """Learned descriptors apply where most rows are Heusler compounds, and no kind has only a few."""
    if study.compounds is None:
        return False
    sizes = np.bincount(study.compounds.family_codes)
    return bool(sizes[0] <= len(study) / 2 and sizes[sizes > 0].min() >= ROWS_PER_FAMILY // 2)


def learned_name(response: str) -> str:
    return f"Learned {response}"


def fit_descriptors(study: Study, plain: bool, progress: Progress) -> tuple[Descriptors | None, Columns]:
    """The recipe, and the study's own columns under it."""
    compounds, outline = study.compounds, study.outline
    if compounds is None:
        return None, dict(study.features)
    family = shared_family(compounds)
    surfaces: Surfaces = {}
    columns: Columns = {}
    if not plain and can_learn(study):
        text = "Learning descriptors from the compounds"
        progress.step(0, text)
        targets, folds = _targets(study, family), _folds(study)
        surfaces, columns = learn(compounds, targets, folds, lambda s: progress.step(0.9 * s, text))
        misses = np.abs(targets[0].values - columns[targets[0].name])
        size = Target(_ROUGHNESS, np.log(misses + 0.1 * np.median(misses) + 1e-12), ridge=1.0)
        more, rough = learn(compounds, [size], folds, lambda s: progress.step(0.9 + 0.1 * s, text))
        surfaces = {f: surfaces[f] | more[f] for f in surfaces}
        columns = _derive(columns | rough, outline)
    descriptors = Descriptors(family, surfaces)
    # Of dependent columns the later go, so those that any candidate has come first.
    return descriptors, descriptors.elemental(compounds) | columns | dict(study.features)


def tamed(study: Study, columns: Columns) -> np.ndarray:
    """The responses, each kept within reach of its learned column.

    A few failed DFT runs miss by whole eV, and a Gaussian fit would bend every prediction towards them.
    """
    outline, responses = study.outline, study.responses.copy()
    expected = {name: columns.get(learned_name(name)) for name in outline.responses}
    if outline.hull and outline.enthalpy and _COMPETING in columns:
        implied = (
            columns[learned_name(outline.enthalpy)] * outline.to_ev(outline.enthalpy) - columns[_COMPETING]
        )
        expected[outline.hull] = implied / outline.to_ev(outline.hull)
    for column, centre in zip(responses.T, expected.values(), strict=True):
        if centre is not None and (reach := _REACH * np.median(np.abs(column - centre))):
            column[:] = column.clip(centre - reach, centre + reach)
    return responses


def _folds(study: Study) -> list[np.ndarray]:
    """The rows that each fit learns from. The last one's surfaces serve candidates.

    Surfaces from all rows are sharper than those that calibrate the model, which makes probabilities
    timid. Only in a large study does that outweigh the noise; there the last fold's are kept instead.
    """
    if len(study) >= 90_000:
        return [study.tickets % 10 != fold for fold in range(10)]
    return [*(study.folds != fold for fold in range(N_FOLDS)), np.ones(len(study), bool)]


def close_calls(columns: Columns) -> np.ndarray | None:
    """Which rows the learned columns put near the stability threshold, if they tell."""
    soft = [
        column
        for name, column in columns.items()
        if name.startswith(f"{SOFT_LABEL} learned") and "broad" in name
    ]
    return np.abs(np.mean(soft, axis=0) - 0.5) < 0.45 if soft else None


def _targets(study: Study, family: str) -> list[Target]:
    outline = study.outline
    ridge = 0.02 if family == "quaternary" else 0.003
    values = dict(zip(outline.responses, study.responses.T, strict=True))
    targets = [
        Target(learned_name(name), column, ridge, 1 if name == outline.volume else 3)
        for name, column in values.items()
        if name != outline.hull
    ]
    if outline.hull is None:
        return targets + [
            Target(learned_name(f"chance of {label}"), (study.codes == k).astype(float), 0.1)
            for k, label in list(enumerate(outline.classes))[1:]
        ]
    distance = values[outline.hull] * outline.to_ev(outline.hull)
    if outline.enthalpy is not None:
        competing = values[outline.enthalpy] * outline.to_ev(outline.enthalpy) - distance
        targets.append(Target(_COMPETING, competing, ridge, 2))
    soft = expit((outline.stable_below - distance) / _WIDTHS["broad"])
    # The root spends the fit's effort near the hull, where the call is made.
    return [
        *targets,
        Target(_ROOT_DISTANCE, np.sqrt(distance.clip(0)), ridge, 2),
        Target(learned_name("chance of stable"), soft, 0.05),
    ]


def _derive(columns: Columns, outline: Outline) -> Columns:
    """Add the implied hull distances as soft labels: GAQQ is linear, and a threshold is not."""
    implied = {}
    if _ROOT_DISTANCE in columns:
        implied["learned distance"] = columns[_ROOT_DISTANCE].clip(0) ** 2
    if outline.enthalpy is not None:
        enthalpy = columns[learned_name(outline.enthalpy)] * outline.to_ev(outline.enthalpy)
        implied["simpler phases"] = enthalpy - columns[HULL]
        if _COMPETING in columns:
            implied["learned hull"] = enthalpy - np.minimum(columns[_COMPETING], 0)
    return columns | {
        f"{SOFT_LABEL} {source}, {kind}": expit((outline.stable_below - distance) / width)
        for source, distance in implied.items()
        for kind, width in _WIDTHS.items()
    }
