"""A zip of JSON and arrays: written atomically, and read without trusting it."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from gaqq.errors import InputError

MAX_INFLATED = 800_000_000
_MAX_JSON = 20_000_000
Arrays = dict[str, np.ndarray]


def pack(meta: dict[str, Any], arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=6) as archive:
        archive.writestr("meta.json", json.dumps(meta, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(source: bytes | Path) -> tuple[dict[str, Any], Arrays]:
    """Raises what zipfile, json and numpy raise for a damaged file."""
    with zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive:
        members = archive.infolist()
        if (
            sum(m.file_size for m in members) > MAX_INFLATED
            or archive.getinfo("meta.json").file_size > _MAX_JSON
        ):
            raise InputError(
                f"The file unpacks to more than any GAQQ model does (limit: {MAX_INFLATED // 10**6} MB). "
                "Choose a model that GAQQ saved."
            )
        # Only deflate is inflated in bounded steps, whatever size a member claims.
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise zipfile.BadZipFile
        with archive.open("meta.json") as member:
            meta = json.loads(member.read(_MAX_JSON))
        arrays = {}
        for name in (m.filename for m in members if m.filename.endswith(".npy")):
            with archive.open(name) as member:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
    return meta, arrays


def under(folder: str, arrays: Arrays) -> Arrays:
    """The arrays with their names in this folder of the zip."""
    return {f"{folder}/{name}": array for name, array in arrays.items()}


def below(folder: str, arrays: Arrays) -> Arrays:
    """The arrays of one folder, by their names within it."""
    prefix = f"{folder}/"
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
