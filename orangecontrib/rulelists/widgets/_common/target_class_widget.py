"""Defines the base of the learner widgets that choose a target class, or an event and times, and a cut-off."""

from typing import Any, ClassVar

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QFormLayout
from Orange.base import Learner
from Orange.widgets import gui
from Orange.widgets.settings import Setting
from Orange.widgets.utils.owlearnerwidget import OWBaseLearner
from Orange.widgets.widget import Msg

from ...core.rendering import text
from ...core.rendering.html import as_html
from ...orange.models import OrangeModel
from ...orange.tables import class_variable, reversed_event_note, survival_variables
from .controls import ClassBox, show_row, side_by_side
from .event_controls import EventControls, typed_times
from .learner_widget import LearnerWidget

_CLASS_CUTOFF_TIP = "Predict the target class from this probability. The viewer helps you to choose a cut-off."
_RISK_CUTOFF_TIP = "Flag the rows that have at least this risk by the main time. The viewer helps you to choose it."


class TargetClassWidget(LearnerWidget, openclass=True):  # type: ignore[call-arg]
    """A learner widget with choices that depend on the data, such as the target class, or the event and the times.

    A saved choice that the data does not offer is set aside, and comes back with data that does.
    """

    class Warning(LearnerWidget.Warning):
        no_such_class = Msg("This data has no class '{}', so the model has no target class.")
        no_such_event = Msg("This data has no value '{}', so the event is chosen automatically.")
        reversed_event = Msg("{}")

    class Error(OWBaseLearner.Error):
        unreadable_times = Msg("{}")

    FORCED_SIZE: ClassVar[str]  # "rules" or "items", as in the settings force_rules, min_rules and max_rules.
    FORCE_LABEL: ClassVar[str]
    target_class: str | None = Setting(None, schema_only=True)
    use_cutoff: bool = Setting(False, schema_only=True)
    cutoff_percent: float = Setting(50.0, schema_only=True)
    # The event is kept apart from the target class, so that a class such as "alive" never becomes the event.
    event_value: str | None = Setting(None, schema_only=True)
    times: str = Setting("", schema_only=True)
    main_time: float | None = Setting(None, schema_only=True)
    had_time_to_event: bool = Setting(False, schema_only=True)  # Of the latest data.

    @property
    def has_time_to_event(self) -> bool:
        """With no data, the choices that were made for the latest data stay in force."""
        if self.data is None:
            return self.had_time_to_event and (self.event_value is not None or bool(self.times) or self.use_cutoff)
        return survival_variables(self.data.domain) is not None

    @property
    def has_numeric_target(self) -> bool:
        return self.data is not None and self.data.domain.has_continuous_class

    def add_target_class(self, form: QFormLayout, options: QFormLayout, none: str, tip: str) -> None:
        self.target_box = ClassBox(none, tip)
        self.target_box.activated.connect(self._on_target_changed)
        form.addRow("Target class:", self.target_box)
        self._form = form
        self.event_controls = EventControls(form)
        self.event_controls.event_chosen.connect(self._on_event_chosen)
        self.event_controls.times_chosen.connect(self._on_times_chosen)
        check = gui.checkBox(None, self, "use_cutoff", "Cut-off:", callback=self.on_choice_changed)
        spin = gui.doubleSpin(None, self, "cutoff_percent", 0, 100, 1, decimals=2, callback=self.settings_changed)
        spin.setSuffix("%")
        spin.setAlignment(Qt.AlignRight)
        spin.setKeyboardTracking(False)
        options.addRow(side_by_side(check, spin))

    @property
    def chosen_class(self) -> str | None:
        """The target class or the event, if one is chosen and this data has it."""
        box = self.event_controls.event_box if self.has_time_to_event else self.target_box
        chosen: str | None = box.currentData()
        return chosen

    @property
    def _allows_cutoff(self) -> bool:
        return self.has_time_to_event or self.chosen_class is not None

    @property
    def cutoff(self) -> float | None:
        return round(self.cutoff_percent / 100, 12) if self.use_cutoff and self._allows_cutoff else None

    def learner_with(self, **shared: Any) -> Learner:
        """Creates the learner from the widget's own settings, and from the `shared` arguments of this class."""
        raise NotImplementedError

    def create_learner(self) -> Learner | None:
        self.Error.unreadable_times.clear()
        shared = {"target_class": self.chosen_class, "cutoff": self.cutoff, "preprocessors": self.preprocessors}
        if not self.has_time_to_event:
            return self.learner_with(**shared)
        try:
            times = typed_times(self.times)
        except ValueError as error:
            self.Error.data_error.clear()
            self.Error.unreadable_times(str(error))
            return None
        return self.learner_with(**shared, times=times or None, main_time=self.main_time)

    def class_parameters(self) -> list[tuple[str, object]]:
        """Lists the target class, or the event and the times, and the cut-off for the report."""
        cutoff = "none" if self.cutoff is None else text.cutoff_text(self.cutoff)
        if not self.has_time_to_event:
            return [("Target class", as_html(self.target_box.currentText())), ("Cut-off", cutoff)]
        return [
            ("Event", as_html(self.event_controls.event_box.currentText())),
            ("Times", as_html(self.times or self.event_controls.times_edit.placeholderText())),
            ("Main time", self.event_controls.main_box.currentText()),
            ("Cut-off", cutoff),
        ]

    def add_main_layout(self) -> None:
        super().add_main_layout()
        self.force_button = gui.button(self.result, self, self.FORCE_LABEL, self._force_size, autoDefault=False)
        self.force_button.hide()
        self.show_choices()

    def _force_size(self) -> None:
        noun = self.FORCED_SIZE
        if getattr(self, f"limit_{noun}"):
            setattr(self, f"min_{noun}", min(getattr(self, f"min_{noun}"), getattr(self, f"max_{noun}")))
        setattr(self, f"force_{noun}", True)
        self.apply_as(self._UPDATE, unconditional=True)

    def _send_model(self) -> None:
        is_forced = getattr(self, f"force_{self.FORCED_SIZE}")
        self.force_button.setVisible(self.Information.empty_model.is_shown() and not is_forced)
        super()._send_model()

    def update_model(self) -> None:
        self.event_controls.show_automatic(None, ())
        self.Warning.reversed_event.clear()
        super().update_model()

    def on_done(self, model: OrangeModel) -> None:
        if target := text.survival_target(model.wrapped):
            event = target.event if self.learner.target_class is None else None
            self.event_controls.show_automatic(event, () if self.learner.times else target.times)
            note = reversed_event_note(model.original_domain, target.event)
            self.Warning.reversed_event(note, shown=bool(note))
        super().on_done(model)

    def show_choices(self) -> None:
        """Updates the controls for the data.

        With no data there is only the saved class, which the Learner output still needs.
        """
        classes = [] if self.target_class is None else [self.target_class]
        if self.data is not None:
            classes = self.data.domain.class_var.values if self.data.domain.has_discrete_class else []
        self.target_box.show_classes(classes, self.target_class)
        self.target_box.setEnabled(bool(classes) or self.target_class is not None)
        is_timed = self.has_time_to_event
        show_row(self._form, self.target_box, not is_timed)
        self.Warning.no_such_class(self.target_class, shown=self.target_class not in (None, *classes) and not is_timed)
        self._show_event_choices()
        self.controls.use_cutoff.setEnabled(self._allows_cutoff)
        self.controls.use_cutoff.setToolTip(_RISK_CUTOFF_TIP if is_timed else _CLASS_CUTOFF_TIP)
        self.controls.cutoff_percent.setEnabled(self.cutoff is not None)

    def _show_event_choices(self) -> None:
        values = [] if self.event_value is None else [self.event_value]
        if self.data is not None:
            self.had_time_to_event = self.has_time_to_event
            values = getattr(class_variable(self.data.domain), "values", [])
        self.event_controls.set_visible(self.has_time_to_event)
        self.event_controls.show_choices(values, self.event_value, self.times, self.main_time)
        is_absent = self.has_time_to_event and self.event_value not in (None, *values)
        self.Warning.no_such_event(self.event_value, shown=is_absent)

    def choices(self) -> object:
        """The choices that apply to this data."""
        # The box keeps what it last showed, whereas `has_time_to_event` follows new data at once.
        event_box = self.event_controls.event_box
        return self.target_box.currentData(), event_box.isHidden(), event_box.isHidden() or event_box.currentData()

    def on_choice_changed(self) -> None:
        self.show_choices()
        self.settings_changed()

    def _on_target_changed(self) -> None:
        self.target_class = self.target_box.currentData()
        self.on_choice_changed()

    def _on_event_chosen(self, value: str | None) -> None:
        self.event_value = value
        self.on_choice_changed()

    def _on_times_chosen(self, typed: str, main_time: float | None) -> None:
        self.times = typed
        self.main_time = main_time
        self.on_choice_changed()

    def handleNewSignals(self) -> None:
        before = self.choices()
        self.show_choices()
        if self.choices() != before:
            self.learner = None  # The base class then makes a new one.
        super().handleNewSignals()
