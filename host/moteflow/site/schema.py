"""Checks a TOML table against a dataclass whose fields are made by `setting`."""

import dataclasses
import difflib
import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from moteflow.errors import InputError
from moteflow.plugins import HOW_TO_ADD

# A rule returns the value as the dataclass stores it, or raises ValueError with what it expects.
Rule = Callable[[Any], Any]
Keys = dict[str, dataclasses.Field]  # each made by `setting`

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def setting(rule: Rule, default: Any = dataclasses.MISSING, **about: Any) -> Any:
    """`about` may give the key's `label` and `unit` on pages (None: that of the readings), and the
    `digits` that a calibration writes."""
    return dataclasses.field(default=default, metadata={"rule": rule, "digits": 4} | about)


def number(low: float, high: float) -> Rule:
    def rule(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError("a number, without quotes or a unit")
        if not low <= value <= high or math.isnan(value):
            raise ValueError(f"a number from {low:g} to {high:g}")
        return float(value)

    vars(rule)["bounds"] = low, high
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


def registered(registry: Collection[str]) -> Rule:
    """As `one_of`, for the names to which a plug-in can add."""

    def rule(value: Any) -> str:
        try:
            return one_of(*registry)(value)
        except ValueError as error:
            raise ValueError(f"{error}{'.' * (str(error)[-1] != '?')} {HOW_TO_ADD}") from None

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


def keys_of(cls: type) -> Keys:
    return {field.name: field for field in dataclasses.fields(cls) if "rule" in field.metadata}


def declared_keys(cls: Any, no_keys: Collection[str], number_type: type | None = None) -> Keys:
    """The settings and the plain numbers in a class's body. An inherited key keeps its rule."""
    found, inherited = {}, cls.keys
    for name, value in vars(cls).items():
        if isinstance(value, dataclasses.Field):
            found[name] = value
        elif type(value) in (int, float) and name not in no_keys and not name.startswith("_"):
            is_whole = (number_type or type(value)) is int
            usual = {"rule": whole(-(2**30), 2**30) if is_whole else number(-1e12, 1e12)}
            about = inherited[name].metadata if name in inherited else usual
            default = apply_rule(about["rule"], value, f"'{name}'")
            found[name] = setting(default=default, **about)
    return found


def checked(keys: type | Keys, values: Any, where: str) -> dict[str, Any]:
    """The values that a table gives for these keys, or for those of a dataclass."""
    values, keys = (
        apply_rule(table, values, where),
        keys if isinstance(keys, dict) else keys_of(keys),
    )
    refuse_unknown(values, keys, where)
    for name, key in keys.items():
        if key.default is dataclasses.MISSING and name not in values:
            raise InputError(f"{where} has no '{name}'. Add it.")
    return {
        name: apply_rule(keys[name].metadata["rule"], value, f"'{name}' in {where}")
        for name, value in values.items()
    }
