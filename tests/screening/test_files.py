"""The model file and the cache."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaqq.errors import InputError
from gaqq.screening.predicting.candidates import Candidates, Request
from gaqq.screening.predicting.predictions import screen
from gaqq.screening.progress import SILENT
from gaqq.screening.storage import archive, cache, modelfile
from gaqq.tables import read_table

FIXTURES = Path(__file__).parents[1] / "fixtures"


def predictions(screener):
    return screen(Candidates.of(Request.of(["Co2Mn*", "NiTiSn"]).table), [screener]).frame()


def test_a_saved_model_predicts_and_tunes_identically(small_screener):
    loaded = modelfile.load(modelfile.dumps(small_screener))
    assert loaded.outline == small_screener.outline
    pd.testing.assert_frame_equal(loaded.grid, small_screener.grid, check_exact=True)
    pd.testing.assert_frame_equal(predictions(loaded), predictions(small_screener), check_exact=True)
    pd.testing.assert_frame_equal(predictions(loaded.at_cell(4)), predictions(small_screener.at_cell(4)))


def test_version_1_files_keep_their_predictions():
    # Neither file may ever be made again: they stand for what users have saved.
    expected = pd.read_csv(FIXTURES / "version-1.csv")
    screener = modelfile.load(FIXTURES / "version-1.gaqq")
    given = read_table(expected[["formula", "anneal", "dose"]].to_csv(index=False).encode())
    for found in (screener, screener.at_cell(screener.cell)):
        added = screen(Candidates.of(given), [found]).added
        for column in ("enthalpy_predicted", "enthalpy_low", "hull_distance_predicted", "p_stable"):
            np.testing.assert_allclose(
                added[column], expected[column], atol=1e-5 if found is screener else 5e-3
            )
        assert list(added["in_training"]) == list(expected["in_training"])


def rewritten(data, **members):
    source, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, members.get(name, source.read(name)))
    return buffer.getvalue()


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:9000] + bytes(50) + data[9050:],
        lambda data: pickle.dumps({"format": "gaqq-model"}),
        lambda data: rewritten(data, **{"meta.json": "[]"}),
        lambda data: rewritten(data, **{"rule/coef.npy": npy(np.zeros((2, 3)))}),
        lambda data: rewritten(data, **{"model/delta.npy": npy(np.array([{}], dtype=object))}),
    ],
)
def test_damaged_and_foreign_files_are_refused(spoil):
    with pytest.raises(InputError, match="not a GAQQ model file, or it is damaged"):
        modelfile.load(spoil((FIXTURES / "version-1.gaqq").read_bytes()))


def test_a_newer_file_asks_for_an_upgrade():
    meta = json.dumps({"format": "gaqq-model", "version": 2})
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        modelfile.load(rewritten((FIXTURES / "version-1.gaqq").read_bytes(), **{"meta.json": meta}))


def test_a_file_that_inflates_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_INFLATED", 10**6)
    with pytest.raises(InputError, match="unpacks to more"):
        modelfile.load(archive.pack({}, {"zeros": np.zeros(10**6)}))


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "model"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), archive.atomic(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [p.read_bytes() for p in tmp_path.iterdir()] == [b"old"]


def test_the_cache_rebuilds_what_is_missing_damaged_or_stale(tmp_path, monkeypatch):
    monkeypatch.setenv("GAQQ_CACHE", str(tmp_path / "cache"))
    builds = iter(range(9))

    def get():
        return cache.cached(
            "model", "n", lambda _: next(builds), lambda n: b"%d" % n, lambda p: int(p.read_bytes()), SILENT
        )

    assert [get(), get()] == [0, 0]
    next((tmp_path / "cache").iterdir()).write_text("damaged")
    assert [get(), get()] == [1, 1]
    monkeypatch.setattr(cache, "_fingerprint", lambda: "other code")
    assert [get(), get()] == [2, 2]
    (tmp_path / "file").touch()
    monkeypatch.setenv("GAQQ_CACHE", str(tmp_path / "file" / "unwritable"))
    assert [get(), get()] == [3, 4]
