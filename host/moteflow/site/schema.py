"""Checks a TOML table against a dataclass whose fields are made by `setting`."""

import dataclasses
import difflib
import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from moteflow.errors import InputError

# A rule returns the value as the dataclass stores it, or raises ValueError with what it expects.
Rule = Callable[[Any], Any]

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def setting(rule: Rule, default: Any = dataclasses.MISSING) -> Any:
    return dataclasses.field(default=default, metadata={"rule": rule})


def number(low: float, high: float) -> Rule:
    def rule(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError("a number, without quotes or a unit")
        if not low <= value <= high or math.isnan(value):
            raise ValueError(f"a number from {low:g} to {high:g}")
        return float(value)

    return rule


def whole(low: int, high: int) -> Rule:
    def rule(value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
            raise ValueError(f"a whole number from {low} to {high}")
        return value

    return rule


def one_of(*choices: str) -> Rule:
    def rule(value: Any) -> str:
        for choice in choices:
            if isinstance(value, str) and value.strip().casefold() == choice.casefold():
                return choice
        raise ValueError(f"one of {', '.join(choices)}{suggestion(str(value), choices, '; ')}")

    return rule


def list_of(item: Rule, shortest: int, longest: int) -> Rule:
    def rule(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple) or not shortest <= len(value) <= longest:
            count = f"{shortest}" if shortest == longest else f"{shortest} to {longest}"
            raise ValueError(f"a list of {count} values in square brackets")
        try:
            return tuple(item(entry) for entry in value)
        except ValueError as error:
            raise ValueError(f"a list in which each value is {error}") from None

    return rule


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false, without quotes")
    return value


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or _CONTROL.search(value):
        raise ValueError("one line of text in quotes")
    return value.strip()


def table(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError("a table of keys and values")
    return dict(value)


def suggestion(word: str, choices: Collection[str], lead: str = " ") -> str:
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"{lead}did you mean '{by_folded[close[0]]}'?" if close else ""


def apply_rule(rule: Rule, value: Any, where: str) -> Any:
    try:
        return rule(value)
    except ValueError as error:
        shown = repr(value) if len(repr(value)) <= 60 else repr(value)[:57] + "..."
        raise InputError(f"{where} is {shown}, but must be {error}") from None


def refuse_unknown(keys: Collection[str], known: Collection[str], where: str) -> None:
    for key in keys:
        if key not in known:
            advice = suggestion(key, known) or f" the keys there are {', '.join(known)}."
            raise InputError(f"unknown key '{key}' in {where};{advice}")


def rules_of(cls: type) -> dict[str, Rule]:
    return {f.name: f.metadata["rule"] for f in dataclasses.fields(cls) if "rule" in f.metadata}


def checked(cls: type, values: Any, where: str) -> dict[str, Any]:
    """The keyword arguments for `cls` that a table gives."""
    values, rules = apply_rule(table, values, where), rules_of(cls)
    refuse_unknown(values, rules, where)
    for field in dataclasses.fields(cls):
        if field.name in rules and field.default is dataclasses.MISSING:
            if field.name not in values:
                raise InputError(f"{where} has no '{field.name}'. Add it.")
    return {key: apply_rule(rules[key], values[key], f"'{key}' in {where}") for key in values}
