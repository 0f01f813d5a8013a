"""Writes a rule list as a `TreeModel` of one level, where a row goes to the first node that it meets."""

from xml.etree.ElementTree import Element

from ...core.rule_list import RuleList
from .._arguments import rule_outputs
from .elements import Fields, element, lookup, type_of, typed
from .predicates import Predicates


def tree_model(rules: RuleList, fields: Fields, shown_class: str | None) -> tuple[Element, Element]:
    """Gives the target's field and the model, and adds the outputs to `fields`."""
    predictions = rule_outputs(rules, "prediction")
    data_type = type_of(predictions)
    classes = rules.classes if data_type == "string" else ()

    predicates = Predicates(rules)
    root = element("Node", element("True"), id="0")
    for number, (rule, prediction) in enumerate(zip(rules.rules, predictions, strict=True), 1):
        shares = [
            element("ScoreDistribution", value=name, recordCount=rule.counts[k], probability=rule.probabilities[k])
            for k, name in enumerate(classes)
        ]
        root.append(element("Node", predicates.of(rule.conditions), *shares, id=number, score=prediction))

    fields.output("prediction", data_type, "predictedValue")
    if classes:
        fields.output("probability", "double", "probability", value=shown_class)
    elif "probability" in fields.output_names:
        fields.output("probability", "double", "predictedValue")
    number_field = fields.output("rule", "integer", "entityId")
    if "flagged" in fields.output_names:
        flags = rule_outputs(rules, "flagged")
        fields.compute("flagged", "string", lookup(number_field, [flags[0], *flags]))  # Rules count from 1.

    values = (element("Value", value=name) for name in classes)
    target = typed("DataField", fields.free_name(rules.target.subject or "target"), data_type, *values)
    function = "classification" if classes else "regression"
    return target, element("TreeModel", root, functionName=function, missingValueStrategy="none")
