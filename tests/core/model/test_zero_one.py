"""A numeric column that held only 0 and 1."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from orangecontrib.rulelists import DataWarning, export
from orangecontrib.rulelists.core.editing.suggesting import _opposite
from orangecontrib.rulelists.estimators import RuleListClassifier
from tests.cards import bare_card, ladders
from tests.helpers import WAYS, Fitted

X = pd.DataFrame({"vomiting": [0.0, 0.0, 1.0] * 60})
Y = pd.Series(["well", "well", "ill"] * 60, name="state")
LATER = pd.DataFrame({"vomiting": [0, 1, np.nan, 2.5]})


def texts(rules):
    return {condition.text for condition in rules.conditions}


@pytest.mark.parametrize("way", WAYS)
def test_it_reads_as_an_equality_and_another_number_gets_a_warning(way, recwarn):
    fitted = Fitted(way, X, Y)
    assert texts(fitted.rules) in ({"vomiting = 1"}, {"vomiting = 0"})
    recwarn.clear()  # The fit says that the column decides the target.
    fitted.apply(LATER[:3])
    assert not [warning for warning in recwarn if warning.category is DataWarning]
    with pytest.warns(DataWarning, match="'vomiting' held only 0 and 1 in training, but has 2.5 here"):
        assert fitted.apply(LATER)[-1] == (0 if fitted.is_card else len(fitted.rules.rules) - 1)


@pytest.mark.parametrize("way", ["classy-sklearn", "search-sklearn"])
def test_a_single_other_number_in_training_keeps_the_threshold(way):
    counts = X.copy()
    counts.loc[179, "vomiting"] = 2
    assert texts(Fitted(way, counts, Y).rules) <= {"vomiting ≥ 1", "vomiting = 0"}


def test_sparse_is_as_dense():
    dense, stored_sparsely = (RuleListClassifier().fit(form(X), Y).rule_list_ for form in (np.array, sparse.csr_array))
    assert dense == stored_sparsely


def test_a_written_rule_costs_the_same_and_warns_alike_after_storing():
    lists = [
        RuleListClassifier(first_rules=[f"vomiting {test}"], max_rules=1).fit(X, Y).rule_list_
        for test in ("= 1", "= 0", "> 0")
    ]
    assert len({rules.model_bits for rules in lists}) == 1
    assert _opposite(lists[0].conditions[0]) == lists[1].conditions[0]
    assert _opposite(lists[1].conditions[0]) == lists[0].conditions[0]
    for stored in (export.from_json(export.to_json(lists[0])), pickle.loads(pickle.dumps(lists[0]))):
        with pytest.warns(DataWarning, match="only 0 and 1"):
            stored.predict(LATER)


def test_another_number_that_gets_points_has_a_line_and_a_reason():
    card = bare_card("risk", {"male != 0": 2, "male = 1": 1})
    rows = pd.DataFrame({"male": [0, 1, 2]})
    assert ladders(card)["male"] == {"0": 0, "1": 3, "any other": 2}
    with pytest.warns(DataWarning, match="only 0 and 1"):
        reasons = card.reasons(rows)
    assert reasons["Reason 1"].tolist() == ["", "male: 1 (+3)", "male: any other (+2)"]
