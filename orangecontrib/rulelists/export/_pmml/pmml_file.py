"""Checks that PMML can say what a model does, and puts the file together."""

import re
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np

from ...core.rendering.titles import title_lines
from ...core.scorecard import Scorecard
from ...core.table.columns import one_line
from .._arguments import EXACT_TEXT, Exportable, check_rules, model_comments, subject
from .._expressions import Input, inputs
from .._sums import card_outputs
from .elements import Fields, element, typed, with_text
from .scorecard_model import scorecard_model
from .tree_model import tree_model

_NAMESPACE = "http://www.dmg.org/PMML-4_4"  # This only names the format. Nothing is fetched from it.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_pmml(model: Exportable, *, target_class: object = None) -> str:
    """Writes the model as PMML 4.4. The output "probability" is that of `target_class`, or else of the class shown."""
    check_rules(model)
    _check_expressible(model)
    label = model.shown_class(target_class)
    shown_class = None if label is None else model.classes[label]
    fields = Fields((column.name for column in model.columns), _output_names(model))
    if isinstance(model, Scorecard):
        target, body = scorecard_model(model, fields, shown_class)
    else:
        target, body = tree_model(model, fields, shown_class)

    columns = map(_data_field, inputs(model))
    schema = element("MiningSchema", *(element("MiningField", name=column.name) for column in model.columns))
    schema.append(element("MiningField", name=target.get("name"), usageType="target"))
    derived = [element("LocalTransformations", *fields.derived)] if fields.derived else []
    body[:0] = [schema, element("Output", *fields.outputs), *derived]
    header = _header(model, fields, shown_class)
    root = element("PMML", header, element("DataDictionary", *columns, target), body, xmlns=_NAMESPACE, version="4.4")
    _check_characters(root)
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _data_field(source: Input) -> Element:
    """Lists no categories, since a new one would then be invalid, and some evaluators would take it as missing."""
    if source.column.kind != "categorical":
        return typed("DataField", source.column.name, "double")
    # pypmml turns a missing value of pandas into this text.
    missing = [] if "NaN" in source.known_values else [element("Value", value="NaN", property="missing")]
    return typed("DataField", source.column.name, "string", *missing)


def _check_expressible(model: Exportable) -> None:
    if isinstance(model, Scorecard) and not model.has_one_total:
        raise ValueError(
            "A PMML scorecard has one total, and this card has a total for each class. "
            "Learn one with a target class, or export this one as SQL or Python."
        )
    for column in model.columns:
        if not column.name:
            raise ValueError("A column with no name cannot be a field in PMML. Name it.")
        if column.kind == "time":
            raise ValueError(
                f"The column '{column.name}' holds dates or times, which PMML evaluators do not read alike. "
                "Learn the model with a number in its place, such as an age in days, or export it as SQL or Python."
            )


def _check_characters(root: Element) -> None:
    for part in root.iter():
        for words in (*part.attrib.values(), part.text or ""):
            if found := _NOT_IN_XML.search(words):
                raise ValueError(
                    f"PMML cannot hold the character U+{ord(found[0]):04X} in '{one_line(words)}'. "
                    "Rename that column or value, or export the model as Python."
                )


def _output_names(model: Exportable) -> list[str]:
    if isinstance(model, Scorecard):
        results = model.results_of(np.zeros(1, int))
        own = card_outputs(model)
    else:
        results = model.results
        own = ["rule"]
    offered = {output.name for output in model.target.outputs(results, None)}
    return ["prediction", *(name for name in ("probability", "flagged") if name in offered), *own]


def _header(model: Exportable, fields: Fields, shown_class: str | None) -> Element:
    names = fields.output_names
    comments = title_lines(model, subject(model))
    for output in ("prediction", "flagged"):
        comments += model_comments(model, output, repr) if output in names else []
    if "probability" in names:
        about = "the predicted class" if shown_class is None else f"the class {shown_class!r}"
        comments.append(f"The probability is that of {about}.")
    comments += [
        f"The output '{old}' is called '{new}', since a column has its name."
        for old, new in names.items()
        if old != new
    ]
    if any(model.named_values().values()):
        comments.append(EXACT_TEXT.format("file"))
    notes = (with_text(element("Annotation"), words) for words in dict.fromkeys(comments) if words)
    application = element("Application", name="Orange3-RuleLists")
    return element("Header", application, *notes, description=one_line(model.title or subject(model)))
