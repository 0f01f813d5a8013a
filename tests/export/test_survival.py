"""Every export of a model for the time to an event gives the risks that `predict_risk` does."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from orangecontrib.rulelists import RuleListLearner, Scorecard, ScorecardLearner, export
from orangecontrib.rulelists.widgets._common.export_dialog import ExportDialog
from tests.browser import FILL
from tests.export import engines
from tests.export.cards import plain
from tests.export.test_agreement import GRAMMARS
from tests.export.test_excel import add_own_sheet, filled, opened, results
from tests.survival import patients, survival_table

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
TIMES = {"times": [0.5, 3, 7], "main_time": 3}
HOSTILE = "*/ 1; --\n'\"%s :x ? </script><b>$a"
EVENT = f"=dead{HOSTILE}"
X, Y = patients()
ROWS = X[:24].mask(np.random.default_rng(0).random((24, 3)) < 0.2)
NAMES = [f"{case} {kind}" for kind in ("card", "list") for case in ("plain", "hostile", "recalibrated", "empty")]
NAMES.append("steep card")


@pytest.fixture(scope="module")
def models():
    """The hostile ones also have a cut-off, and the event as their first class."""
    table = survival_table(X, Y)
    hostile = survival_table(X, Y.assign(event=1 - Y.event), f"@years {HOSTILE}", f"+{HOSTILE}", (EVENT, "alive"))
    other_X, other_y = patients(seed=1)
    sooner = survival_table(other_X, other_y.assign(time=other_y.time * 0.8))
    found = {}
    for kind, learner, limit in (("card", ScorecardLearner, "max_items"), ("list", RuleListLearner, "max_rules")):
        model = learner(**TIMES)(table)
        found[f"plain {kind}"] = model.wrapped
        found[f"hostile {kind}"] = learner(**TIMES, target_class=EVENT, cutoff=0.3)(hostile).wrapped
        found[f"recalibrated {kind}"] = model.recalibrated(sooner).wrapped
        found[f"empty {kind}"] = learner(times=[2], cutoff=0.9, **{limit: 0})(table).wrapped
    return found | {"steep card": replace(found["plain card"], slope=900.0)}


@pytest.fixture(params=NAMES)
def model(request, models):
    return models[request.param]


def expected(model):
    """Gives each output's values for `ROWS`, by its name."""
    target = model.target
    risks = model.predict_risk(ROWS, [target.main_time])[:, 0]
    numbers = {"prediction": risks, "probability": risks}
    numbers |= dict(zip(("lower", "upper"), model.predict_interval(ROWS).T, strict=True))
    numbers |= {f"risk by {time:g}": model.predict_risk(ROWS, [time])[:, 0] for time in target.times}
    numbers |= {"total": model.totals(ROWS)} if isinstance(model, Scorecard) else {"rule": model.apply(ROWS) + 1}
    found = {name: pytest.approx(values.tolist(), rel=1e-13, abs=1e-200) for name, values in numbers.items()}
    if model.cutoff:
        found["flagged"] = np.where(risks >= model.cutoff.probability, "yes", "no").tolist()
    return found


def reasons(model):
    found = model.reasons(ROWS) if isinstance(model, Scorecard) else {}
    return {name.lower(): texts.tolist() for name, texts in found.items()}


def test_the_cases_are_those_that_they_claim_to_be(models):
    for kind in ("card", "list"):
        hostile = models[f"hostile {kind}"]
        assert hostile.target.event_label == 0 and set(expected(hostile)["flagged"]) == {"yes", "no"}
        assert models[f"recalibrated {kind}"].predict(ROWS).mean() > models[f"plain {kind}"].predict(ROWS).mean()
        assert not models[f"empty {kind}"].conditions
        assert ROWS[[column.name for column in hostile.columns]].isna().any(axis=None)


def test_python_and_sql_agree(model):
    restored = export.from_json(export.to_json(model))
    assert engines.in_python(export.to_python(restored), ROWS) == pytest.approx(model.predict(ROWS), abs=1e-200)
    for output, answers in expected(model).items():
        assert engines.in_python(export.to_python(restored, output), ROWS) == answers
        for engine in (engines.in_sqlite, engines.in_duckdb):
            assert plain(engine(export.to_sql(restored, output), ROWS)) == answers


@pytest.mark.parametrize("name", ["hostile card", "hostile list"])
def test_the_formula_and_the_dialects_with_no_engine_here_agree(models, name):
    model = models[name]
    answers = expected(model)
    for output in ("prediction", "risk by 7", "flagged"):
        for dialect in ("bigquery", "sqlserver"):
            sql = engines.transpiled(export.to_sql(model, output, dialect=dialect), GRAMMARS[dialect])
            assert plain(engines.in_duckdb(sql, ROWS)) == answers[output]
    formula = export.to_excel_formula(model, "risk by 7", headings=list(ROWS))
    assert engines.in_evaluator(formula, ROWS[:4]) == pytest.approx(model.predict_risk(ROWS[:4], [7])[:, 0])


def test_a_reader_of_the_json_file_gets_the_risks_by_the_manual(models):
    for kind in ("card", "list"):
        model = models[f"hostile {kind}"]
        saved = json.loads(export.to_json(model))
        target = saved["target"]
        event = target["classes"].index(target["event"])
        hazards = np.array(target["hazards"])[np.searchsorted(target["grid"], target["times"], "right") - 1]
        if kind == "card":
            ratios = np.exp(saved["slope"] * (model.totals(ROWS) + saved["starts"][event]))
        else:
            risks = np.array([rule["probabilities"][event] for rule in saved["rules"]])[model.apply(ROWS)]
            ratios = -np.log(1 - risks) / hazards[target["times"].index(target["main_time"])]
        assert saved["version"] == 6
        assert 1 - np.exp(-np.outer(ratios, hazards)) == pytest.approx(model.predict_risk(ROWS))


@pytest.mark.parametrize("name", ["plain card", "plain list"])
@pytest.mark.parametrize("write", [export.to_sql, export.to_python])
def test_a_program_says_what_it_gives_and_refuses_what_it_cannot(models, name, write):
    model = models[name]
    for output, words in (("probability", "The risk by 3 years."), ("risk by 0.5", "The risk by 0.5 years.")):
        program = write(model, output)
        assert words in program and "dead" in program and "column status" in program and "column years" in program
        assert "probability" not in program
    assert write(model, "probability", target_class="dead") == write(model)
    assert "0.25 or more" in write(model.with_cutoff(None, 0.25), "flagged")
    assert "Cut-off" not in write(model.with_cutoff(None, 0.25))
    with pytest.raises(ValueError, match="status = dead, not of 'alive'"):
        write(model, "probability", target_class="alive")
    with pytest.raises(ValueError, match="needs a cut-off"):
        write(model, "flagged")
    with pytest.raises(ValueError, match="risk by 7"):
        write(model, "risk by 5")


def test_the_table_of_rules_has_the_risks_and_only_observed_counts(models):
    model = models["hostile list"]
    frame = export.to_frame(model)
    for output, answers in expected(model).items():
        assert frame[output][model.apply(ROWS)].tolist() == answers
    assert frame.events.tolist() == np.bincount(model.apply(X), Y.event).tolist()
    assert frame.rows.tolist() == np.bincount(model.apply(X)).tolist()
    assert not [heading for heading in frame if "(" in heading or "bits" in heading]


@pytest.mark.parametrize("name", ["hostile card", "hostile list"])
def test_tables_and_workbooks_name_the_outcome_as_text(models, name, tmp_path):
    first = next(csv.DictReader(io.StringIO(export.to_csv(models[name], lines=True), newline="")))
    assert first["event column"] == f"'+{HOSTILE}" and first["event value"] == f"'{EVENT}"
    assert first["time column"] == f"'@years {HOSTILE}" and float(first["main time"]) == 3
    cells = [cell for row in opened(models[name], tmp_path / "a.xlsx", rows=1).worksheets[0] for cell in row]
    words = " ".join(str(cell.value) for cell in cells)
    assert "f" not in {cell.data_type for cell in cells}
    assert EVENT in words and "@years" in words and "Rows of class" not in words


def typed(model):
    names = [column.name for column in model.columns]
    return [{name: "" if row[name] != row[name] else str(row[name]) for name in names} for _, row in ROWS.iterrows()]


def assert_calculator_agrees(model, found):
    answers = expected(model)
    assert set(found[0]) == {*answers, *reasons(model)}
    for name, own in answers.items():
        assert [row[name] if name == "flagged" else float(row[name]) for row in found] == own


def test_calculator_agrees(model, browser, tmp_path):
    export.save(model, tmp_path / "model.html")
    browser.open(tmp_path / "model.html")
    assert_calculator_agrees(model, browser.fill(*typed(model)))
    assert browser.run("document.querySelectorAll('b').length") == 0


@pytest.mark.parametrize(("name", "marked"), [("plain card", "[data-total].applies"), ("plain list", ".applies")])
def test_calculator_shows_every_time_in_its_result_and_for_use_by_hand(models, name, marked, browser, tmp_path):
    model = models[name].with_cutoff(None, 0.99)
    export.save(model, tmp_path / "model.html")
    browser.open(tmp_path / "model.html")
    assert "%" not in browser.text("#result")
    browser.fill(X[:1].astype(str).to_dict("records")[0])
    early, main, late = (f"{risk:.1%}" for risk in model.predict_risk(X[:1])[0])
    result = browser.text("#result")
    assert browser.text("#heading") == "Risk of status = dead by 3 years" and browser.text(".figure") == main
    assert f"Risk by 0.5 years: {early}" in result and f"Risk by 7 years: {late}" in result
    assert "Flagged (99% or more by 3 years): no" in result
    assert browser.text(marked).split("\t")[1:5] == [main, browser.text("#interval").split()[-1], early, late]
    assert "Risk by 3 years\t95% CI\tRisk by 0.5 years\tRisk by 7 years" in browser.text("#model")


@pytest.mark.parametrize("name", ["hostile card", "plain list"])
def test_the_dialog_offers_each_output_once_and_starts_with_the_main_risk(models, name, qtbot):
    model = models[name]
    qtbot.addWidget(dialog := ExportDialog(model, False, "", None))
    dialog.format_box.setCurrentText("Python function")
    assert dialog.output_box.currentText() == "The risk by 3 years"
    answers = expected(model) | reasons(model)
    del answers["prediction"], answers["risk by 3"]
    for index in range(dialog.output_box.count()):
        dialog.output_box.setCurrentIndex(index)
        found = engines.in_python(dialog.preview.toPlainText(), ROWS)
        del answers[next(output for output, own in answers.items() if found == own)]
    assert not answers
    dialog.format_box.setCurrentText("Excel formula")
    assert "had the event" in dialog.message.text()


@pytest.mark.engines
@pytest.mark.parametrize(("dialect", "start"), [("standard", engines.postgresql), ("mysql", engines.mariadb)])
def test_on_a_server(models, dialect, start):
    with start() as run:
        for model in models.values():
            for output, answers in expected(model).items():
                assert plain(run(export.to_sql(model, output, dialect=dialect), ROWS)) == answers


@pytest.mark.engines
def test_on_spark(model, spark):
    answers = expected(model)
    found = spark([export.to_sql(model, output, dialect="spark") for output in answers], engines.spark_columns(ROWS))
    assert list(map(plain, found)) == list(answers.values())


@pytest.mark.engines
def test_in_libreoffice(models, tmp_path):
    paths = [filled(model, ROWS, tmp_path / f"{name}.xlsx") for name, model in models.items()]
    for path, model in zip(paths, models.values(), strict=True):
        add_own_sheet(path, model, ROWS)
    for book, model in zip(engines.recalculated(paths), models.values(), strict=True):
        headings = [cell.value for cell in book["Predict"][1]]
        headings = headings[: headings.index("Problem")]
        names = [heading.lower().removeprefix("95% ci, ").removesuffix(" years") for heading in headings]
        answers = expected(model)
        assert [cell.value for cell in book["Own"]["T"][1 : len(ROWS) + 1]] == answers.pop("prediction")
        found = results(book, len(ROWS), len(names))
        assert found[1] == answers.pop("probability")
        assert dict(zip(names, found, strict=True)) == answers


@pytest.mark.engines
def test_in_firefox_and_chromium(models, reader):
    for model in models.values():
        reader.open(model)
        assert_calculator_agrees(model, reader.driver.execute_script(f"return ({FILL})(arguments[0])", typed(model)))
    for name in ("plain card", "plain list"):
        reader.open(models[name])
        reader.enter(X[:1].to_dict("records")[0])
        words, heights = reader.printed()
        assert min(heights) >= 8
        assert all(words.count(f"{risk:.1%}") >= 2 for risk in models[name].predict_risk(X[:1])[0])
