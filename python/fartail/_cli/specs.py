"""Measures, methods and tail indices as text, such as dual-power:1/3 or finite:es.

Everything is looked up in the registries, so a new class needs no change here.
"""

import difflib
import inspect
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Any

from fartail._api.options import ESTIMATORS
from fartail._measures.measure import registered_measures
from fartail._models.further import LpIndex
from fartail._models.given import Known
from fartail._published.method import registered_methods

_TOKEN = re.compile(r"[:,=()\[\]]|[^\s:,=()\[\]]+")
_CONSTANTS = {"none": None, "true": True, "false": False, "inf": float("inf")}
_MOST_TOKENS = 200
#: By spelling alone, the nearest name to "cvar" or "tvar" would be "var".
_MEANT = {"cvar": "es", "tvar": "es", "avar": "es", "cte": "es", "expectedshortfall": "es"}


@cache
def registry(kind: str) -> Mapping[str, type[Any]]:
    """The classes of a kind ("measure", "method" or "tail-index") by name."""
    if kind == "tail-index":
        return {
            **{name: type(each) for name, each in ESTIMATORS.items()},
            Known.name: Known,
            "expectile": LpIndex,
        }
    return registered_measures() if kind == "measure" else registered_methods()


def lookup(kind: str, name: str) -> type[Any] | None:
    """The class called `name` on the command line or in Python, in any case."""
    wanted = _loose(name.rpartition(".")[2])
    for known, cls in registry(kind).items():
        if wanted in (_loose(known), _loose(cls.__name__)):
            return cls
    return None


def _loose(name: str) -> str:
    return re.sub(r"[-_]", "", name.lower())


def parameters(cls: type[Any]) -> list[inspect.Parameter]:
    """The settings of `cls`, in the order in which text gives them."""
    return list(inspect.signature(cls).parameters.values())


def usage(cls: type[Any]) -> str:
    """How to write `cls`, such as "layer:RETENTION[,limit=LIMIT]"."""
    text = str(cls.name)
    for at, setting in enumerate(parameters(cls)):
        part = f"{',' if at else ':'}{setting.name.upper()}"
        text += part if setting.default is setting.empty else f"[{part}]"
    return text


def parse(kind: str, text: str) -> Any:
    """The object that `text` describes."""
    tokens = _TOKEN.findall(text)
    if not 0 < len(tokens) < _MOST_TOKENS:
        raise ValueError(f"expected the name of a {kind}; fartail measures lists them")
    parser = _Parser(tokens)
    found = parser.instance(kind)
    if parser.tokens:
        raise ValueError(f"{''.join(parser.tokens)!r} is too much; write {usage(type(found))}")
    return found


class _Parser:
    """name, name:arguments or name(arguments); each argument is value or key=value."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens

    def _peek(self, ahead: int = 0) -> str:
        return self.tokens[ahead] if ahead < len(self.tokens) else ""

    def _accept(self, token: str) -> bool:
        return self._peek() == token and bool(self.tokens.pop(0))

    def instance(self, kind: str) -> Any:
        name = self.tokens.pop(0)
        cls = lookup(kind, name)
        if cls is None:
            close = difflib.get_close_matches(
                _MEANT.get(_loose(name), name.lower()), registry(kind), 1
            )
            hint = f"did you mean {close[0]}? " if close else ""
            raise ValueError(f"{name!r} is unknown; {hint}choose from {', '.join(registry(kind))}")
        unset = {_loose(setting.name): setting for setting in parameters(cls)}
        settings: dict[str, Any] = {}
        bracketed = self._accept("(")
        more = self._peek() != ")" if bracketed else self._accept(":")
        while more:
            if (key := self._next_setting(unset, 0)) is None:
                raise ValueError(f"{cls.name} has no such setting; write {usage(cls)}")
            if self._peek(1) == "=":
                del self.tokens[:2]
            settings[unset.pop(key).name] = self._value(cls)
            # What this class cannot take belongs to the one around it.
            more = (bracketed or bool(self._next_setting(unset, 1))) and self._accept(",")
        if bracketed and not self._accept(")"):
            raise ValueError(f"a bracket is not closed; write {usage(cls)}")
        if any(setting.default is setting.empty for setting in unset.values()):
            raise ValueError(f"{cls.name} needs settings; write {usage(cls)}")
        return cls(**settings)

    def _next_setting(self, unset: Mapping[str, object], ahead: int) -> str | None:
        if self._peek(ahead + 1) != "=":
            return next(iter(unset), None)
        return key if (key := _loose(self._peek(ahead))) in unset else None

    def _value(self, owner: type[Any]) -> Any:
        if self._accept("["):
            items = [self._value(owner)]
            while self._accept(","):
                items.append(self._value(owner))
            if self._accept("]"):
                return tuple(items)
        token = self._peek()
        if token in ":,=()[]":
            raise ValueError(f"a value or a bracket is missing; write {usage(owner)}")
        if lookup("measure", token):
            return self.instance("measure")
        return _scalar(self.tokens.pop(0))


def _scalar(token: str) -> object:
    for convert in (int, float, lambda text: float(Fraction(text))):
        try:
            return convert(token)
        except (ValueError, ArithmeticError):
            continue
    return _CONSTANTS.get(token.lower(), token.strip("\"'"))


def spell(value: Any, nested: bool = False) -> str:
    """Text that `parse` turns back into `value`."""
    if isinstance(value, list | tuple):
        return f"[{','.join(spell(item, nested=True) for item in value)}]"
    if not isinstance(getattr(type(value), "name", None), str):
        return str(value).removesuffix(".0")
    parts = []
    in_order = True
    for setting in parameters(type(value)):
        held = getattr(value, setting.name, setting.default)
        if held == setting.default:
            in_order = False
            continue
        is_last = setting.name == parameters(type(value))[-1].name
        text = spell(held, nested=nested or not is_last)
        parts.append(text if in_order else f"{setting.name}={text}")
    if not parts:
        return str(value.name)
    # Brackets need quoting in a shell, so they appear only where a comma would be ambiguous.
    if nested and len(parts) < len(parameters(type(value))):
        return f"{value.name}({','.join(parts)})"
    return f"{value.name}:{','.join(parts)}"
