import io
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaqq import commands
from gaqq.cli import main
from gaqq.paths import DATA
from gaqq.screening.storage import modelfile
from gaqq.tables import limits


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, plants):
    monkeypatch.chdir(tmp_path)
    plants.to_csv("plants.csv", index=False)


@pytest.fixture
def gaqq(capfd):
    def run(*args, status=0):
        assert main([str(arg) for arg in args]) == status
        return capfd.readouterr()

    return run


def test_fit_then_screen(gaqq, tmp_path):
    out, err = gaqq("fit", DATA / "heusler_300.csv", "--stable-below", "0.1", "-o", "m")
    assert out == ""
    assert 'Response: "enthalpy"' in err
    assert "100 meV/atom" in err
    assert "exact combination" in err
    (tmp_path / "c.csv").write_text("id;Formula;x\n007;Fe2VAl;=1+1\n008;nonsense;-2\n")
    frame = pd.read_csv(
        io.StringIO(gaqq("screen", "c.csv", "Co2{Ti,V}Si", "--model", "m").out), dtype={"id": str}
    )
    assert list(frame.columns[:7]) == [
        "id",
        "Formula",
        "x",
        "formula",
        *(f"enthalpy_{s}" for s in ("predicted", "low", "high")),
    ]
    assert list(frame["id"][:2]) == ["007", "008"]
    assert list(frame["x"][:2]) == ["'=1+1", "-2"]
    assert list(frame["p_stable"].notna()) == [True, False, True, True]


def test_screen_with_the_bundled_data_and_filters(gaqq):
    whole = pd.read_csv(io.StringIO(gaqq("screen", "Co2Mn*").out))
    gaqq("screen", "Co2Mn*", "--min-probability", "0.5", "--exclude", "si,Ge", "-o", "out.csv")
    expected = whole.query("p_stable >= 0.5 and formula not in ('Co2MnSi', 'Co2MnGe')")
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), expected.reset_index(drop=True))
    assert "Co2MnGa" in set(expected["formula"])


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("fit missing.csv -o m", "Cannot open"),
        ("fit plants.csv -o plants.csv", "overwritten"),
        ("fit plants.csv -o nowhere/m", "folder that exists"),
        ("fit plants.csv --response targe -o m", 'Did you mean "target"'),
        ("fit plants.csv --ignore target -o m", "--response"),
        ("fit plants.csv --ignore label -o m", "--class"),
        ("fit plants.csv --stable-below -0.01 -o m", "0 or more"),
        ("screen plants.csv -o ./plants.csv", "overwritten"),
        ("screen plants.csv -o out.csv", "needs formulas"),
        ("screen missing.csv", "Cannot open"),
        ("screen Co2MnSi --model plants.csv", "not a GAQQ model"),
        ("screen Co2{Q}Si", '"Q"'),
        ("screen Co2MnSi --min-probability 80", "between 0 and 1"),
    ],
)
def test_failures_give_one_message_and_write_nothing(gaqq, tmp_path, args, cause):
    before = (tmp_path / "plants.csv").read_bytes()
    out, err = gaqq(*args.split(), status=1)
    assert out == ""
    assert cause in err.splitlines()[-1]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process on Windows")
def test_ctrl_c_leaves_no_output(tmp_path, small_screener):
    (tmp_path / "m").write_bytes(modelfile.dumps(small_screener))
    command = [sys.executable, "-m", "gaqq.cli", "screen", *["*2**"] * 5, "--model", "m", "-o", "out.csv"]
    # A test run in the background would pass on its deafness to Ctrl-C.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as process:
        while process.poll() is None and not any(p.stat().st_size for p in tmp_path.glob(".out.csv*")):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert {path.name for path in tmp_path.iterdir()} == {"m", "plants.csv"}


@pytest.fixture
def big(gaqq):
    """Three chunks with gaps, and a class that first shows in the last. Also fits it whole."""
    rng = np.random.default_rng(0)
    kind = np.r_[rng.integers(1, 3, 42_000), np.zeros(3000, int)]
    X = rng.normal(size=(len(kind), 3)) + np.eye(3)[kind]
    frame = pd.DataFrame(X, columns=list("abc")).assign(target=X[:, 0] + rng.normal(size=len(X)))
    frame["label"] = np.array(["fern", "moss", "reed"])[kind]
    frame.loc[[5, 30_000], "b"] = frame.loc[[7, 44_000], "target"] = np.nan
    frame.to_parquet("big.parquet")
    gaqq("fit", "big.parquet", "-o", "whole")
    return frame


def assert_same_model(a, b):
    a, b = (modelfile.load(Path(name)) for name in (a, b))
    assert (a.outline.classes, a.n_rows, a.cell) == (b.outline.classes, 44_998, b.cell)
    np.testing.assert_allclose(a.precision, b.precision, atol=1e-7)
    for name, array in vars(a.rule).items():
        np.testing.assert_allclose(array, getattr(b.rule, name), atol=1e-5)


def test_a_table_past_the_limit_is_streamed_to_the_same_model(gaqq, big, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10**6)
    assert "--stream" in gaqq("fit", "big.parquet", "-o", "streamed", status=1).err
    monkeypatch.setattr(commands, "_STREAM_FROM", 10**5)
    err = gaqq("fit", "big.parquet", "-o", "streamed").err
    assert "Streaming" in err
    assert "2 rows, first 8, 44001" in err
    assert_same_model("whole", "streamed")


def test_a_dask_cluster_gives_equal_results(gaqq, big):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        gaqq("fit", "big.parquet", "--scheduler", cluster.scheduler_address, "-o", "spread")
        spread = gaqq(
            "screen", "big.parquet", "--model", "whole", "--scheduler", cluster.scheduler_address
        ).out
        assert cluster.scheduler.n_tasks >= 5
    assert_same_model("whole", "spread")
    assert spread == gaqq("screen", "big.parquet", "--model", "whole").out
