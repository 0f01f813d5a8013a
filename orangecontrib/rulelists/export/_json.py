"""Takes a list or a card and gives JSON text, and the other way round. Nothing is lost either way."""

from __future__ import annotations

import json
import re

from ..core.model import card_state, list_state
from ..core.rule_list import RuleList
from ..core.scorecard import Scorecard
from ._arguments import Exportable, check_rules

MAX_SIZE = 50_000_000  # Characters, or bytes.
MAX_DEPTH = 20

# The quantifiers are possessive and the closing quote is optional, so that no input makes this backtrack.
_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_BRACKET = re.compile(r"[\[\]{}]")
_SURROGATE = re.compile("[\ud800-\udfff]")


def to_json(rules: Exportable) -> str:
    check_rules(rules)
    saved = card_state.write(rules) if isinstance(rules, Scorecard) else list_state.write(rules)
    text = json.dumps(saved, indent=1, ensure_ascii=False, allow_nan=False)
    # UTF-8 cannot hold a lone surrogate, so it is written as an escape.
    return _SURROGATE.sub(lambda found: f"\\u{ord(found[0]):x}", text) + "\n"


def from_json(text: str | bytes) -> Exportable:
    """Bytes may be UTF-8, UTF-16 or UTF-32. Anything but a valid model gives a ValueError that says why."""
    if len(text) > MAX_SIZE:
        raise ValueError(f"This JSON is too large for a model: the size limit is {MAX_SIZE // 10**6} MB.")
    if not isinstance(text, str):
        try:
            text = text.decode(json.detect_encoding(text))
        except UnicodeDecodeError as error:
            raise ValueError(f"This is not UTF-8 or UTF-16 text, or it is cut short, at byte {error.start}.") from None
    text = text.removeprefix("\ufeff")
    unclosed = _depth_at_end(text) > 0
    try:
        saved = json.loads(text)
    except ValueError as error:
        cause = "is cut short, or lacks a closing bracket" if unclosed or not text.strip() else "is not valid"
        raise ValueError(f"This JSON {cause}: {error}.") from None
    if card_state.is_scorecard(saved):
        return Scorecard(**card_state.read(saved))
    return RuleList(**list_state.read(saved))


def _depth_at_end(text: str) -> int:
    """How many brackets are still open. It refuses deep nesting, which would overflow the parser's stack."""
    depth = 0
    for bracket in _BRACKET.finditer(_STRING.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_DEPTH:
            raise ValueError(f"This JSON is nested too deep for a model: the depth limit is {MAX_DEPTH}.")
        if depth < 0:
            break
    return depth
