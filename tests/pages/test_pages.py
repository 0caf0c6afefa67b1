import threading

import numpy as np
import pytest

from gaqq.dashboard import workspace
from gaqq.dashboard.tuning import remarks
from gaqq.dashboard.workspace import Upload
from gaqq.evaluation.held_out import Split
from gaqq.screening.fitting.predictor import best_cell, fit
from gaqq.screening.storage import modelfile
from gaqq.screening.study import study_of_frame

PAGES = ["Data", "Tune", "Structure", "Screen", "Compound", "Validate"]


@pytest.fixture(scope="module")
def saved(small_screener):
    return modelfile.dumps(small_screener)


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("Data", "8,687 (4.7%)"),
        ("Tune", "needs almost no penalty"),
        ("Structure", "possible links"),
        ("Screen", "**25** candidates"),
        ("Compound", "space group 225"),
    ],
)
def test_each_page_opens_cold_on_the_bundled_data(visit, page, words):
    visitor = visit(page)
    assert not visitor.app.error
    assert "184,177 rows" in visitor.text()
    assert words in visitor.text()


def test_validate_answers_at_once_while_the_stricter_check_runs(visit):
    visitor = visit()
    app = visitor.app.switch_page("pages/Validate.py").run()
    assert not app.exception
    assert app.get("progress")
    assert app.subheader[0].value.startswith("Of the 100 best")
    assert app.dataframe[0].value.at["GAQQ", "MAE"] < 0.033
    visitor.space.drop(lambda key: True)


def test_the_search_tells_prediction_and_dft_apart(visit):
    visitor = visit()
    visitor.app.text_input[0].set_value("co2mnsi")
    values = [metric.value for metric in visitor.settle().metric]
    assert values[3] == "−0.449" != values[0]
    assert "Read as Co2MnSi" in visitor.text()
    visitor.app.text_input[0].set_value("Co2MnZ")
    assert "not an element" in visitor.settle().error[0].value


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda frame: b"", "empty"),
        (lambda frame: frame.assign(hull_distance=frame["hull_distance"] + 0.1), "two classes"),
        (lambda frame: frame.astype(str).replace({str(frame["enthalpy"][3]): "0.03 eV?"}), "Row 5"),
        (lambda frame: frame.drop(columns="hull_distance"), "class column"),
    ],
)
def test_a_bad_table_gets_a_message_and_the_study_stays(visit, compounds_frame, spoil, cause):
    visitor = visit("Data")
    before = visitor.space.screener
    assert cause in visitor.upload(spoil(compounds_frame)).error[0].value
    assert visitor.space.screener is before
    assert len(visitor.go("Tune").get("plotly_chart")) == 2
    assert len(visitor.go("Screen").dataframe[0].value) == 25


def test_a_scientists_table_from_upload_to_shortlist(visit, compounds_frame):
    visitor = visit("Data")
    visitor.upload(compounds_frame[["formula", "enthalpy"]].assign(dose=np.arange(240) % 7 * 1.5))
    visitor.widget("toggle", "Take stability").set_value(True)
    visitor.settle()
    assert "mixes two sources" in visitor.text()
    visitor.widget("number_input", "Stable within").set_value(200)
    visitor.settle()
    assert f"stable: {(compounds_frame['hull_distance'] <= 0.2).sum()} " in visitor.text()

    visitor.go("Screen")
    visitor.widget("button", "Or refit from formulas").click()
    visitor.settle().session_state["way"] = "Type or paste"
    visitor.settle().text_area[0].set_value("Co2Mn*, Co2MnZ")
    visitor.settle().slider(key="least").set_value(60)
    ranked, failed = (table.value for table in visitor.settle().dataframe)
    assert 0 < len(ranked) < 71
    assert ranked["p_stable"].min() >= 60
    assert list(failed["Given"]) == ["Co2MnZ"]

    visitor.go("Tune")
    visitor.widget("button", "Use BIC").click()
    visitor.settle()
    assert visitor.space.screener.cell == best_cell(visitor.space.screener.grid, "bic")
    app = visitor.go("Screen")
    assert (app.text_area[0].value, app.slider(key="least").value) == ("Co2Mn*, Co2MnZ", 60)
    assert not app.dataframe[0].value.equals(ranked)

    visitor.app.session_state["split"] = "Leave an element out"
    assert not visitor.go("Validate").error
    assert "every compound with Co held out" in visitor.text()
    assert len(visitor.app.get("plotly_chart")) == 5


def test_a_statistician_never_hears_of_enthalpy(visit, plants):
    visitor = visit("Data")
    visitor.upload(plants.rename(columns={"target": "*height*"}))
    seen = visitor.app.error[0].value  # the rest of this page still shows the previous study
    visitor.widget("multiselect", "Quantity").set_value(["*height*"])
    visitor.settle()
    visitor.go("Screen")
    assert len(visitor.upload(plants[:40]).dataframe[0].value) == 40
    visitor.app.selectbox(key="sought").set_value(0)
    assert visitor.settle().dataframe[0].value["p_fern"].is_monotonic_decreasing
    for page in ["Home", *PAGES]:
        visitor.app.query_params["row"] = "5"
        assert not visitor.go(page).error
        seen += visitor.text()
    for word in ("enthalp", "stable", "heusler", "dft", "ev/atom"):
        assert word not in seen.lower()
    visitor.app.checkbox(key="rival-GLDA").check()
    assert list(visitor.settle().dataframe[0].value.index) == ["GAQQ", "GLDA", "Predict the mean"]


def test_a_saved_model_opens_on_every_page(visit, saved, small_screener):
    visitor = visit("Data")
    visitor.upload(saved, "model.gaqq")
    for page in PAGES:
        assert not visitor.go(page).error
        assert "240 rows" in visitor.text()
    visitor.go("Structure")
    assert f"C keeps **{small_screener.grid.at[small_screener.cell, 'n_edges']:,}**" in visitor.text()
    visitor.go("Data")
    assert "damaged" in visitor.upload(saved[:999], "model.gaqq").error[0].value


def test_large_patterns_are_counted_first_and_huge_ones_sent_to_the_command_line(visit):
    visitor = visit("Screen")
    visitor.app.text_area[0].set_value("****")
    assert visitor.settle().code[0].value == 'gaqq screen "****" -o screened.csv'
    assert "1,088,430" in visitor.text()
    visitor.app.text_area[0].set_value("{Co,Fe,Ni,Cu}2**")
    assert not visitor.settle().dataframe
    visitor.widget("button", "Screen 10,224").click()
    assert len(visitor.settle().dataframe[0].value) == 1000


def test_five_visitors_at_once_each_get_their_own_answer(visit, plants):
    spaces = [visit().space for _ in range(5)]
    for i, space in enumerate(spaces):
        space.open(Upload(plants[: 100 + i].to_csv(index=False).encode(), f"{i}.csv"))
    for space in spaces:
        space.refresh(patience=120)
    assert [(s.screener.outline.name, s.screener.n_rows) for s in spaces] == [
        (f"{i}.csv", 100 + i) for i in range(5)
    ]
    assert "0.csv" not in visit("Data").text()


def test_clicks_do_not_restart_a_fit_and_failure_or_cancel_keeps_the_model(visit, plants, monkeypatch):
    visitor, release, started = visit("Data"), threading.Event(), []
    before = visitor.space.screener

    def stuck(study, plain, progress):
        started.append(progress)
        while not release.wait(0.01):
            progress.step(0.5, "Working")
        raise ArithmeticError("overflow")

    monkeypatch.setattr(workspace, "fit", stuck)
    upload = Upload(plants.to_csv(index=False).encode(), "plants.csv")
    visitor.space.open(upload)
    for page in ("Tune", "Structure", "Screen"):
        app = visitor.app.switch_page(f"pages/{page}.py").run()
        assert not app.get("plotly_chart") and not app.dataframe  # nothing stale
    assert len(started) == 1
    visitor.widget("button", "Cancel").click().run()
    assert started[0].finished.wait(9) and started[0].error == "Cancelled."

    visitor.space.open(upload)
    release.set()
    assert "overflow" in visitor.go("Data").error[0].value
    assert visitor.space.screener is before


def test_tune_warns_of_the_edge_and_of_no_class_difference(plants):
    screener = fit(study_of_frame(plants), grid=([0.01, 0.1], [50, 100]))
    edge, flat = remarks(screener)
    assert "edge" in edge
    assert "δ = 0" in flat
    assert "δ = 0" in screener.warnings()[0]


def test_validate_scores_the_model_in_use(visit, plants):
    visitor = visit("Data")
    visitor.upload(plants)
    assert visitor.go("Validate").dataframe[0].value.at["GAQQ", "Misclassified"] < 0.2
    visitor.space.search(([0.1], [100]))
    assert visitor.settle().dataframe[0].value.at["GAQQ", "Misclassified"] > 0.5


def test_validate_falls_back_when_a_class_is_too_small_to_split(visit, plants):
    frame = plants[:40].assign(label="fern")
    frame.loc[Split.random(study_of_frame(plants[:40])).tests[0][:3], "label"] = "moss"
    visitor = visit("Data")
    visitor.upload(frame)
    assert "too few rows" in visitor.go("Validate").warning[0].value
    assert "best" in visitor.app.subheader[0].value


def test_changing_roles_and_the_decimal_mark_loses_nothing(visit, plants):
    visitor = visit("Data")
    visitor.upload(plants.assign(is_stable=(plants["c"] + plants["d"] > 1).astype(int)))
    visitor.widget("selectbox", "Label that means").set_value("0")
    visitor.settle()
    visitor.widget("multiselect", "Quantity").set_value(["target", "is_stable"])
    assert not visitor.settle().error
    visitor.widget("selectbox", "Decimal mark").set_value(".")
    visitor.settle()
    assert visitor.space.screener.outline.responses == ("target", "is_stable")
