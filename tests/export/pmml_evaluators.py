"""Two independent PMML evaluators. Each starts its own Java machine, and so is called in a process of its own."""

import json
from functools import cache


def in_pypmml(text, rows):
    from pypmml import Model, PMMLContext

    PMMLContext.getOrCreate(gateway="jpype")
    # From a frame, pypmml would keep only ten decimals of each number.
    return json.loads(Model.fromBytes(text.encode()).predict(json.dumps(rows)))


def in_jpmml(text, rows):
    """Also checks the file against the schema that this evaluator ships."""
    from jpmml_evaluator import make_evaluator

    try:
        evaluator = make_evaluator(text.encode())
        _check_schema(text)
        return [evaluator.evaluate(row) for row in rows]
    except Exception as error:  # Java's errors cannot be sent to another process.
        raise RuntimeError(str(error)) from None


@cache
def _schema():
    from jpype import JClass

    factory = JClass("javax.xml.validation.SchemaFactory").newDefaultInstance()
    return factory.newSchema(JClass("org.dmg.pmml.PMML").class_.getResource("/pmml.xsd"))


def _check_schema(text):
    from jpype import JClass

    content = JClass("java.io.ByteArrayInputStream")(text.encode())
    _schema().newValidator().validate(JClass("javax.xml.transform.stream.StreamSource")(content))
