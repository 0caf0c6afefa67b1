"""Write elements.csv from pymatgen. The table is frozen because saved models depend on its values."""

import re
import warnings
from pathlib import Path

import pandas as pd
from pymatgen.core import Element


def row(element: Element) -> dict[str, object]:
    shells = {kind: int(n) for kind, n in re.findall(r"\d([spdf])(\d+)", element.electronic_structure)}
    return {
        "symbol": element.symbol,
        "name": element.long_name,
        "Electronegativity": element.X,
        "Atomic radius": element.atomic_radius,
        "Mendeleev number": element.mendeleev_no,
        "Group": element.group,
        "Period": element.row,
        "Melting point": element.melting_point,
        "Molar volume": element.molar_volume,
        "Ionisation energy": element.ionization_energy,
        "Electron affinity": element.electron_affinity,
        **{f"{kind} electrons": shells.get(kind, 0) for kind in "spdf"},
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # pymatgen warns of each property that it lacks
    table = pd.DataFrame([row(Element.from_Z(z)) for z in range(1, 104)])
    table.to_csv(Path(__file__).with_name("elements.csv"), index=False, float_format="%.6g")
