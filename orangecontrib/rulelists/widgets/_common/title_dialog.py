"""Lets the user of a widget give a model a title and a note."""

from collections.abc import Callable
from typing import Any, TypeVar

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QHBoxLayout, QLineEdit, QPlainTextEdit, QWidget
from Orange.widgets.settings import Setting

from ...core.model.base import ConditionModel
from ...core.rendering.titles import note_lines, title_html
from ...orange.models import OrangeModel
from .controls import RichLabel, TitleLabel, stack

Model = TypeVar("Model", bound=OrangeModel)
TITLE_TIP = "Give the model a title, and a note on whom it is for."
_NOTE_ROOM = 30  # In heights of a line. The tooltip has the whole note.


class TitleDialog(QDialog):
    def __init__(self, title: str, note: str, parent: Any) -> None:
        super().__init__(parent, windowTitle="Title and Note")
        self.title_box = QLineEdit(title, placeholderText="What is the model called?")
        self.note_box = QPlainTextEdit(note, placeholderText="For whom is it, and from which data?")
        self.note_box.setTabChangesFocus(True)
        buttons = QDialogButtonBox(QDialogButtonBox.Ok | QDialogButtonBox.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.setFieldGrowthPolicy(QFormLayout.AllNonFixedFieldsGrow)
        form.addRow("Title:", self.title_box)
        form.addRow("Note:", self.note_box)
        form.addRow(buttons)
        self.resize(520, 220)


class TitleBar(QWidget):
    """Shows any title and the start of any note, above a `headline`. A link in the corner calls `ask`."""

    def __init__(self, headline: QWidget, ask: Callable[[], None]) -> None:
        super().__init__()
        self.label = TitleLabel()
        self.link = RichLabel(margin=2, toolTip=TITLE_TIP)
        self.link.setTextInteractionFlags(Qt.LinksAccessibleByMouse | Qt.LinksAccessibleByKeyboard)
        self.link.linkActivated.connect(lambda: ask())
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(stack([self.label, headline]), 1)
        row.addWidget(self.link, 0, Qt.AlignTop)

    def show_model(self, model: ConditionModel | None) -> None:
        self.setVisible(model is not None)
        if model is not None:
            metrics = self.fontMetrics()
            note = metrics.elidedText(" ".join(note_lines(model)), Qt.ElideRight, _NOTE_ROOM * metrics.height())
            self.label.show_words(model.title, note)
            self.label.setToolTip(title_html(model))
            self.label.setVisible(bool(model.title or model.note))
            self.link.setText(f'<a href="#">{"Edit" if model.title else "Add"} title</a>')


def with_typed_title(model: Model, title: str, note: str) -> Model:
    """Gives the very same model if nothing changes."""
    return model.with_title(title or model.wrapped.title, note=note or None)


class TitleMixin:
    """Keeps a typed title and note in the workflow. Each replaces the model's own, unless it is empty.

    A widget lists this among its bases, connects a button to `ask_for_title`, and defines `on_title_changed`. It passes
    its model through `titled` before it shows or sends it. For other Orange models, it reads the two settings.
    """

    typed_title: str = Setting("", schema_only=True)
    typed_note: str = Setting("", schema_only=True)

    def on_title_changed(self) -> None:
        raise NotImplementedError

    def titled(self, model: Model) -> Model:
        return with_typed_title(model, self.typed_title, self.typed_note)

    def ask_for_title(self, incoming: ConditionModel | None) -> None:
        """Opens the dialog. `incoming` is the list or card before `titled`, or None for any other model."""
        own_title, own_note = (incoming.title, incoming.note) if incoming else ("", "")
        dialog = TitleDialog(self.typed_title or own_title, self.typed_note or own_note, self)
        if own_title:  # An emptied box shows that the model's own words come back.
            dialog.title_box.setPlaceholderText(own_title)
        if own_note:
            dialog.note_box.setPlaceholderText(own_note)

        def keep() -> None:
            title = dialog.title_box.text().strip()
            note = dialog.note_box.toPlainText().strip()
            # The model's own words are not kept, since they must not land on the next model.
            self.typed_title = "" if title == own_title else title
            self.typed_note = "" if note == own_note else note
            self.on_title_changed()

        dialog.setAttribute(Qt.WA_DeleteOnClose)
        dialog.accepted.connect(keep)
        dialog.open()
