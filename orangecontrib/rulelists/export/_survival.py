"""Lists what an export can give for the time to an event, and says what each of those outputs means."""

import numpy as np

from ..core.model.survival_target import SurvivalTarget, risk_name
from ..core.model.targets import Results
from ..core.runtime.parameters import check_choice
from ..core.table.columns import as_text
from ._reasons import REASON_MEANINGS

LEAST_PROBABILITY = 1e-300  # Engines refuse the very smallest numbers.


def named_outputs(target: SurvivalTarget, results: Results) -> dict[str, list[str | float]]:
    """Gives each output's value for each result. The risk by the main time has three names."""
    found = {
        output.name: output.values if output.form == "text" else output.values * (output.values > LEAST_PROBABILITY)
        for output in target.outputs(results, None)
    }
    main = found["probability"]
    by_time = {name: found.pop(name, main) for name in map(risk_name, target.times)}
    return {name: np.asarray(values).tolist() for name, values in ({"prediction": main} | found | by_time).items()}


def chosen_output(
    target: SurvivalTarget, results: Results, output: str, target_class: object, keys: list[str]
) -> list[str | float] | None:
    """Checks an export's arguments, and gives the output's values. For the `keys`, such as "rule", it gives None."""
    if target_class is not None:
        target.class_index(as_text(target_class))  # This refuses any value but the event.
    if output == "flagged" and results.cutoff is None:
        raise ValueError("The output 'flagged' needs a cut-off, and this model has none.")
    outputs = named_outputs(target, results)
    check_choice("output", output, (*outputs, *keys))
    return outputs.get(output)


def meanings(target: SurvivalTarget) -> dict[str, str]:
    """Describes each output. These words hold none of the user's names, so they are safe in any comment."""
    risk = f"risk by {target.time_text()}"
    return {
        "prediction": f"The {risk}",
        "probability": f"The {risk}",
        **{risk_name(time): f"The risk by {target.time_text(time)}" for time in target.times},
        "lower": f"The lower end of the 95% CI of the {risk}",
        "upper": f"The upper end of the 95% CI of the {risk}",
        "flagged": f"Whether the {risk} is flagged (yes or no)",
        "total": "The total",
        "score": "The score",
        "rule": "The number of the rule",
        **REASON_MEANINGS,
    }
