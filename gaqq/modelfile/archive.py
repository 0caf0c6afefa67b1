"""A zip of JSON and arrays: written atomically, and read without trusting it."""

import io
import json
import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from gaqq.errors import InputError

MAX_INFLATED = 800_000_000
_MAX_JSON = 20_000_000
_LONGEST_EMPTY = 10_000  # axis of an array without entries
Arrays = dict[str, np.ndarray]


def pack(meta: dict[str, Any], arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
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
        # Each name opens its last member, so one large array would be read as often as it is named.
        if len({m.filename for m in members}) < len(members):
            raise zipfile.BadZipFile
        with archive.open("meta.json") as member:
            meta = json.loads(member.read(_MAX_JSON))
        arrays = {}
        for name in (m.filename for m in members if m.filename.endswith(".npy")):
            with archive.open(name) as member:
                _check_shape(member, archive.getinfo(name).file_size)
                member.seek(0)
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
    return meta, arrays


def _check_shape(member: IO[bytes], size: int) -> None:
    """An array's header may claim any shape. Each entry must have its bytes in the file."""
    version = np.lib.format.read_magic(member)
    read = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(member)
    if math.prod(shape) * max(dtype.itemsize, 1) > size or max(shape, default=0) > max(size, _LONGEST_EMPTY):
        raise ValueError


def under(folder: str, arrays: Arrays) -> Arrays:
    """The arrays with their names in this folder of the zip."""
    return {f"{folder}/{name}": array for name, array in arrays.items()}


def below(folder: str, arrays: Arrays) -> Arrays:
    """The arrays of one folder, by their names within it."""
    prefix = f"{folder}/"
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
