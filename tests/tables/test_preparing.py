import json
import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from gaqq.errors import InputError
from gaqq.tables import (
    HEAD_ROWS,
    MAX_CLASSES,
    Encoder,
    NoClassError,
    guess_roles,
    prepare,
    read_chunks,
    read_table,
)


def study(n=24):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "radius": rng.uniform(1, 2, n).round(4),
            "type": ["Full", "Half", "Full", "Inverse"] * (n // 4),
            "e_form": rng.normal(0, 0.3, n).round(4),
            "stable": ["TRUE", "FALSE", "FALSE"] * (n // 3),
        }
    ).astype(object)


def table_of(frame):
    return read_table(frame.to_csv(index=False).encode())


def prepared(frame, **choices):
    table = table_of(frame)
    return prepare(table, guess_roles(table, **choices))


def test_every_change_is_listed_with_its_rows():
    frame = study()
    frame.loc[0, "e_form"] = "n/a"
    frame.loc[1, "stable"] = ""
    frame.loc[2, "radius"] = "-"
    frame.loc[[3, 6], "stable"] = ["true ", "1.0"]
    frame.loc[5, "type"] = "HALF"
    frame.loc[24] = frame.loc[10]
    result = prepared(frame)
    assert {str(notice).split(":")[0].split(" with")[0] + str(notice.rows) for notice in result.notices} == {
        "Left out 1 row(2,)",
        "Left out 1 row(3,)",
        "Left out 1 row(26,)",
        'Filled "radius"(4,)',
        'Merged spellings in "type"(7,)',
        'Merged spellings in "stable"(5, 8)',
    }
    assert str(result.notices[0]) == 'Left out 1 row: no value of "e_form" (row 2).'
    assert result.rows.tolist() == list(range(4, 26))
    assert (result.classes, result.stable) == (("FALSE", "TRUE"), "TRUE")
    assert result.features.loc[4, "radius"] == frame["radius"].drop(2).median()
    assert result.features.loc[7].to_dict() == {
        "radius": frame.radius[5],
        "type = Half": 1,
        "type = Inverse": 0,
    }


def test_the_stable_class_comes_last():
    assert prepared(study(), stable_label="false").classes == ("TRUE", "FALSE")


@pytest.mark.parametrize(("unit", "scale"), [("eV/atom", 1), ("meV/atom", 1000), ("kJ/mol", 96.48533212)])
def test_the_threshold_means_the_same_in_every_unit(unit, scale):
    distances = np.array([0, 0.05, 0.051, 0.3] * 6) * scale
    result = prepared(study().drop(columns="stable").assign(**{f"e_hull ({unit})": distances}))
    assert result.labels[:4].tolist() == ["stable", "stable", "unstable", "unstable"]
    np.testing.assert_array_equal(result.distances, distances)


def test_rows_of_a_narrow_table_may_repeat():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 4, (60, 3)), columns=["a", "y", "class"])
    assert frame.duplicated().any()
    assert len(prepared(frame).rows) == 60


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.rename(columns={"e_form": "kappa"}), 'Choose the response.*"radius", "kappa"'),
        (lambda f: f.assign(stable="TRUE"), 'every row is "TRUE"'),
        (lambda f: f.assign(stable=["maybe", *f.stable[1:]]), '"maybe" has only row 2'),
        (lambda f: f[:6], "6 usable rows"),
        (lambda f: f.assign(e_form=0.5), "0.5 in every row"),
        (lambda f: f[["e_form", "stable"]], "nothing to predict from"),
        (lambda f: f.assign(radius=[*f.radius[:-1], "big"]), 'Row 25, column "radius": "big"'),
        (lambda f: f.assign(mass=[f"1,{i}00" for i in range(8)] * 3), "Choose the decimal mark"),
        (lambda f: f.assign(e_hull=f.radius), "Move the stability threshold"),
        (lambda f: f.assign(**{"e_hull (eV/cell)": f.radius}), "Convert the column"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_tables_that_cannot_be_fitted(change, message):
    with pytest.raises(InputError, match=message):
        prepared(change(study()))


def test_a_missing_class_has_its_own_error():
    with pytest.raises(NoClassError):
        prepared(study()[["radius", "e_form"]])


def test_limits(monkeypatch):
    with pytest.raises(InputError, match=f"limit is {MAX_CLASSES}"):
        prepared(study(48).assign(kind=[f"k{i}" for i in range(48)]), class_column="kind")
    monkeypatch.setattr(sys.modules[Encoder.__module__], "MAX_FEATURES", 2)
    with pytest.raises(InputError, match="3 features"):
        prepared(study())


def test_a_stream_is_prepared_like_the_whole_table(tmp_path):
    frame = study(HEAD_ROWS + 4000).assign(stable=["No"] * (HEAD_ROWS + 10) + ["Yes", "YES"] * 1995)
    frame.loc[HEAD_ROWS:, "radius"] += 5
    frame.loc[::50, "radius"] = ""
    frame.loc[HEAD_ROWS + 7, "type"] = "Quaternary"
    frame.to_csv(path := tmp_path / "sorted.csv", index=False)
    table, chunks = read_table(path), list(read_chunks(path))
    roles = guess_roles(chunks[0])
    assert roles == guess_roles(table)
    whole, shared = prepare(table, roles), Encoder.fit(chunks[0], roles)
    parts = [prepare(chunk, roles, shared) for chunk in chunks]
    pd.testing.assert_frame_equal(pd.concat(part.features for part in parts), whole.features)
    assert [label for part in parts for label in part.labels] == whole.labels.tolist()
    assert (whole.classes, whole.stable, parts[-1].stable) == (("No", "Yes"), "Yes", "Yes")


def test_a_bad_candidate_costs_only_its_row():
    fitted = Encoder.from_dict(json.loads(json.dumps(asdict(prepared(study()).encoder))))
    candidates = read_table(b"TYPE,extra,Radius\nhalf,a,1.5\nFull,b,big\nNovel,c,2\n,d,1\n")
    matrix, notes = fitted.transform(candidates)
    np.testing.assert_array_equal(matrix, [[1.5, 1, 0], [np.nan] * 3, [2, 0, 0], [np.nan] * 3])
    assert notes.tolist() == [
        "",
        '"radius": "big" is not a number',
        '"type": "Novel" is new, and was taken as "Full"',
        '"type" is empty',
    ]


def test_candidates_need_only_the_columns_in_use():
    fitted = prepared(study()).encoder
    names = ["type = Inverse", "type = Half"]
    assert fitted.needed(names) == ("type",)
    assert fitted.transform(read_table(b"type,n\nHalf,1\n"), names)[0].tolist() == [[0, 1]]
    with pytest.raises(InputError, match='"radius", "type"'):
        fitted.transform(read_table(b"formula\nCo2MnSi\n"))


def test_a_column_does_not_stand_in_for_its_namesake_in_another_case():
    with pytest.raises(InputError, match='"K"'):
        Encoder(("k", "K"), {"k": 0, "K": 0}).transform(read_table(b"k,n\n1,2\n"))
