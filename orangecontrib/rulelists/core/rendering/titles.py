"""Writes a model's own title and note. They stand above all else, and a model without them gets nothing."""

from ..model.base import ConditionModel
from ..table.columns import one_line
from .html import as_html


def note_lines(model: ConditionModel) -> list[str]:
    return [one_line(line.replace("\t", " ")) for line in model.note.splitlines()]


def title_lines(model: ConditionModel, subject: str = "") -> list[str]:
    """Lists the title and the note's lines. `subject` says what is predicted, and follows a title, which may not."""
    titles = [model.title, subject] if model.title else []
    return [one_line(words) for words in titles if words] + note_lines(model)


def title_text(model: ConditionModel, subject: str = "") -> str:
    """Ends with an empty line."""
    lines = title_lines(model, subject)
    return "\n".join([*lines, "", ""]) if lines else ""


def title_html(model: ConditionModel, subject: str = "") -> str:
    lines = list(map(as_html, title_lines(model, subject)))
    if model.title:
        lines[0] = f'<b style="font-size:x-large">{lines[0]}</b>'
    return f"<p>{'<br>'.join(lines)}</p>" if lines else ""
