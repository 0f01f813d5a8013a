"""Defines the widget that reads a rule list or a scorecard from a JSON file."""

from pathlib import Path

from AnyQt.QtCore import Qt, QTimer
from AnyQt.QtWidgets import QFileDialog, QLabel
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting

from .. import export
from ..core.evaluation.metrics import shows_bits
from ..core.rendering.rule_list.list_phrases import list_summary
from ..core.rendering.scorecard.card_sentences import card_summary
from ..core.rendering.text import shortened
from ..core.scorecard import Scorecard
from ..orange.models import OrangeModel, RuleListModel, ScorecardModel

_NO_FILE = "Open a JSON file that a viewer has exported."
_LONGEST_TITLE = 80


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # A folder that is closed to this user, or a name that is too long.
        return False


class OWLoadRuleList(widget.OWWidget):
    name = "Load Rule List or Scorecard"
    description = "Read a rule list or a scorecard from a JSON file, as a model."
    icon = "icons/LoadRuleList.svg"
    priority = 40
    keywords = "load, open, import, json, rule list, scorecard, model"

    class Outputs:
        # It is dynamic: the canvas lets it be linked to either viewer, and passes the model on if the kind fits.
        model = widget.Output("Model", OrangeModel, dynamic=True)

    class Error(widget.OWWidget.Error):
        unreadable = widget.Msg("{}")

    class Warning(widget.OWWidget.Warning):
        edited = widget.Msg(
            "The rules in this file were changed after it was saved.\n"
            "They are applied as written, but their counts and predictions are those from before the change."
        )
        edited_card = widget.Msg(
            "The scorecard in this file was changed after it was saved.\n"
            "It is applied as written, but its probabilities and intervals were not fitted to these points."
        )

    want_main_area = False
    resizing_enabled = False
    settings_version = 1

    path: str = Setting("", schema_only=True)
    # The path from the workflow's folder is kept as well, so that a workflow and its list can move together.
    path_from_workflow: str = Setting("", schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self._model: OrangeModel | None = None
        box = gui.vBox(self.controlArea, "JSON file")
        self._about = QLabel(_NO_FILE, textFormat=Qt.PlainText, wordWrap=True, minimumWidth=280)
        box.layout().addWidget(self._about)
        buttons = gui.hBox(box)
        gui.button(buttons, self, "Open…", callback=self._browse, autoDefault=False)
        gui.button(buttons, self, "Reload", callback=self.reload, autoDefault=False)
        QTimer.singleShot(0, self.reload)

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(
            self, "Open Model", self.path, "Rule lists and scorecards (*.json);;All files (*)"
        )
        if path:
            self.path = path
            self.path_from_workflow = ""
            self.reload()

    def reload(self) -> None:
        if not self.path:
            return
        folder = self.workflowEnv().get("basedir")
        if folder and self.path_from_workflow and _is_file(moved := Path(folder, self.path_from_workflow)):
            self.path = str(moved)
        self.workflowEnvChanged("basedir", folder, None)
        path = Path(self.path)
        self._model = None
        self.clear_messages()
        try:
            loaded = export.load(path)
            self._model = ScorecardModel(loaded) if isinstance(loaded, Scorecard) else RuleListModel(loaded)
        except (OSError, ValueError) as error:
            self.Error.unreadable(f"Cannot read {path.name}. {getattr(error, 'strerror', None) or error}")
            self._about.setText(path.name)
        else:
            self._model.name = path.stem
            if isinstance(loaded, Scorecard):
                warning = self.Warning.edited_card
                summary = card_summary(loaded)
            else:
                warning = self.Warning.edited
                summary = list_summary(loaded) + (
                    f" in {loaded.code}" if shows_bits(loaded) and loaded.conditions else ""
                )
            warning(shown=loaded.counts_are_stale)
            lines = [
                path.name,
                shortened(loaded.title, _LONGEST_TITLE),
                f"Predicts {loaded.target.subject}: {summary}.",
            ]
            self._about.setText("\n".join(filter(None, lines)))
        self.Outputs.model.send(self._model)

    def workflowEnvChanged(self, key: str, value: str | None, _old: str | None) -> None:
        if key == "basedir" and value and self.path and _is_file(Path(self.path)):
            inside = Path(self.path).is_relative_to(value)
            self.path_from_workflow = Path(self.path).relative_to(value).as_posix() if inside else ""

    def send_report(self) -> None:
        if self._model is not None:
            self.report_raw(
                "Scorecard" if isinstance(self._model, ScorecardModel) else "Rules", self._model._repr_html_()
            )
