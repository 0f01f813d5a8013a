"""Reads rules from text, such as a whole printed list, and writes conditions as text that reads back.

    text     = { rule [ "THEN" outcome ] | default | note }
    default  = a line that begins with ELSE or ALWAYS, and is no rule
    note     = any other line of a printed list that does not look like a rule

`rule_parser` has the grammar of a rule. Rules are parted by line breaks, semicolons or ELSE IF. Outcomes, the default
rule and notes are passed over. Their wording is not relied on: whatever looks like a rule is either read or an error.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from ..table.columns import one_line
from .conditions import Condition, Conditions, joined_text
from .rule_parser import ANY_TEST, IF, THEN, RuleParser, RuleTextError, line_at
from .table_words import TableWords, after_spaces, quoted

MAX_LENGTH = 100_000
_BETWEEN_RULES = re.compile(r"[\s;]*")
_NEXT_IN_LINE = re.compile(r"(?<=\s)(?:else\s+|el)?if\s|(?<=;)", re.IGNORECASE)
_SECOND_THEN = re.compile(r"\bTHEN\b|(?<=;)[^;]*[<>=≤≥≠][^;]*\s(?i:then)\s")
_DEFAULT = re.compile(r"(?:ELSE|ALWAYS)\b(?!\s*[<>=≤≥≠])")
# A note may well say "if" or "then". These are the uses that only a rule makes of them.
_RULE_START = re.compile(rf"(?:ELSE\s+)?IF\s|(?i:(?:else\s+|el)if\s|if\s(?>.*?(?:{ANY_TEST.pattern})).*\sthen\s)")
_TEST_THEN = re.compile(rf"(?>.*?(?i:{ANY_TEST.pattern})).*\sTHEN\b")


class Vocabulary(TableWords):
    """Reads and writes rules about one table."""

    def parse(self, text: str) -> Conditions:
        """The one rule in `text`. Raises `RuleTextError`, also if there is a second."""
        rules = list(islice(self._rules(text), 2))
        if not rules:
            raise RuleTextError("This is a default rule, which has no conditions. Write one such as age > 60.", text, 0)
        if len(rules) > 1:
            raise RuleTextError("A second rule begins here. Give one rule at a time.", text, rules[1][0])
        return rules[0][1]

    def parse_alone(self, text: str) -> Conditions:
        """Does the same for text that must hold only conditions, so that nothing in it is passed over."""
        conditions, end = RuleParser(text, self).rule(0)
        if text[end:].strip():
            raise RuleTextError("Expected AND and another condition, or the end of the line.", text, end)
        return conditions

    def parse_all(self, text: str) -> list[Conditions]:
        """Every rule in `text`, in order, without the default rule. Raises `RuleTextError`."""
        return [conditions for _, conditions in self._rules(text)]

    def _rules(self, text: str) -> Iterator[tuple[int, Conditions]]:
        """Yields each rule, with the position at which it starts."""
        if len(text) > MAX_LENGTH:
            raise RuleTextError(f"The text may have {MAX_LENGTH:,} letters at most.", text, MAX_LENGTH)
        start = 0
        is_printed_list = False  # A THEN shows that, and notes may then follow.
        is_past_default = False
        while True:
            try:
                conditions, end = RuleParser(text, self).rule(start)
            except RuleTextError:
                line = line_at(text, after_spaces(text, start))
                is_past_default |= bool(_DEFAULT.match(line.upper() if start else line))
                is_rule = _RULE_START.match(line) or _TEST_THEN.match(line)
                may_be_skipped = is_past_default or (is_printed_list and self._is_note(line))
                if is_rule or not may_be_skipped:
                    raise
                end = after_spaces(text, start) + len(line)
            else:
                yield start, conditions
                if then := THEN.match(text, end):
                    is_printed_list = True
                    end = self._end_of_outcome(text, then.end())
            start = _BETWEEN_RULES.match(text, end).end()  # type: ignore[union-attr]
            if start == len(text):
                return

    def _is_note(self, line: str) -> bool:
        """Whether a line among printed rules is prose, and not a rule with a mistake in it."""
        is_like_a_rule = ANY_TEST.search(line) or re.match(IF, line, re.IGNORECASE) or any(self.names.at(line, 0))
        return line.rstrip().endswith(".") or not is_like_a_rule

    def _end_of_outcome(self, text: str, start: int) -> int:
        """What follows a THEN runs to the end of its line, or to another rule in that line."""
        stop = start + len(line_at(text, start))
        places = [found.start() for found in _NEXT_IN_LINE.finditer(text, start, stop)]
        for place in places:
            # A class may have an "if" in its name, so that word alone does not begin a rule. ELSE IF always does.
            if text[place : place + 2].lower() == "el":
                return place
            with suppress(RuleTextError):
                RuleParser(text, self).rule(place)
                return place
        for place in places:
            if _RULE_START.match(text, place, stop):
                return place  # A rule with a mistake, which is reported once it is read.
        if stray := _SECOND_THEN.search(text, start, stop):
            raise RuleTextError("This line has a second THEN. Put each rule on a line of its own.", text, stray.start())
        return stop

    def text(self, conditions: Conditions) -> str:
        """Text that parses back to `conditions`: as they print or, where that would mean something else, in quotes."""
        plain = one_line(joined_text(conditions))
        try:
            if self.parse(plain) == conditions:
                return plain
        except RuleTextError:
            if all(word.isalnum() for c in conditions for word in (*c.column.name.split(), *c.values)):
                return plain  # It names what this table lacks.
        return " AND ".join(map(_in_quotes, conditions))


def _in_quotes(condition: Condition) -> str:
    name = quoted(condition.column.name)
    if condition.values:
        return f"{name} {condition.test} {{{', '.join(map(quoted, condition.values))}}}"
    return replace(condition, column=replace(condition.column, name=name)).text
