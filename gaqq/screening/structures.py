"""A shortlist's crystal cells as CIF and POSCAR files, in a folder or a zip."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path

from gaqq.atomic import atomic
from gaqq.bundled.phases import cells_of
from gaqq.chemistry.end_members import parents_hint
from gaqq.chemistry.formulas import parse
from gaqq.errors import InputError
from gaqq.progress import SILENT, Progress
from gaqq.screening.predictions import Screened

_INDEX = "README.txt"
_FIRST_LINE = "Starting structures: relax them before use."
_ON_MOMENTS = "In a POSCAR, each four atoms in a row are one sublattice, and can share a starting moment."


def _files(
    screened: Screened, all_orders: bool, c_over_a: float | None, progress: Progress
) -> Iterator[tuple[str, str]]:
    """Paths and texts: a folder for each compound, one inside it for each other order, and an index."""
    if screened.compounds is None:
        raise InputError("Structures need formulas, and this model has none. Leave the structures out.")
    found = dict(zip(screened.added["compound"], cells_of(screened.compounds, c_over_a), strict=True))
    # A label, or a user's model by order, may ask for another order than the likeliest.
    asked = set(zip(screened.added["compound"], screened.standard.get("order_predicted", []), strict=False))
    for name, cells in found.items():
        cells.sort(key=lambda cell: (name, cell.order) not in asked)
    index = [_FIRST_LINE, _ON_MOMENTS, ""]
    for done, (name, cells) in enumerate(found.items()):
        progress.step(done / len(found), "Writing structures")
        if not cells:
            hint = parents_hint(parse(name)[0]) if name else ""
            index.append(f"{name}: no single ordered cell, so no files.{hint}")
        for cell in [c for c in cells if all_orders or c is cells[0] or (name, c.order) in asked]:
            folder = name if cell is cells[0] else f"{name}/{cell.order}"
            yield f"{folder}/{name}.cif", cell.cif()
            yield f"{folder}/POSCAR", cell.poscar()
            index.append(f"{folder}: {cell.describe()}")
    yield _INDEX, "\n".join([*index, ""])


def structures_zip(screened: Screened, all_orders: bool = False) -> bytes:
    """Each compound's likeliest site order, or all of its orders, as the bytes of a zip file."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, text in _files(screened, all_orders, None, SILENT):
            archive.writestr(path, text)
    return buffer.getvalue()


def check_folder(folder: Path) -> None:
    """Refuse a place where writing structures would fail, or would replace somebody's own README."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f'"{folder}" is a file. Name a folder for the structures.')
    index = folder / _INDEX
    if index.exists() and not index.read_bytes().startswith(_FIRST_LINE.encode()):
        raise InputError(f'"{index}" would be overwritten. Name another folder for the structures.')


def write_structures(
    screened: Screened, folder: Path, all_orders: bool, c_over_a: float | None, progress: Progress
) -> int:
    """As `structures_zip`, into a folder. Returns how many compounds got a cell."""
    compounds = set()
    for path, text in _files(screened, all_orders, c_over_a, progress):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        with atomic(folder / path) as file:
            file.write(text.encode())
        compounds.add(path.partition("/")[0])
    return len(compounds - {_INDEX})
