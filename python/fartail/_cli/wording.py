"""The library's messages name Python options; here they name flags."""

import re
import shlex
from functools import cache, lru_cache

import click

from fartail._cli import specs

_ARGUMENTS = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_CALL = rf"ft\.(?:\w+\.)?\w+(?:{_ARGUMENTS})?"
_MENTION = re.compile(
    r"(?<!\w)'[^']*'"  # the user's own text, which stays as it is
    rf"|(?<![\w/.-])(?:(?P<option>[a-z_]+)=(?P<value>{_CALL}|\"[^\"]*\"|'[^']*'|-?\w(?:[\w.+-]*\w)?)?"
    rf"|(?P<call>{_CALL})|(?P<bare>[a-z]+_[a-z_]+)(?![\w/-]|\.\w))"
)


@cache
def _flags() -> dict[str, str]:
    """The flag of each option, in any command."""
    root = click.get_current_context().find_root().command
    assert isinstance(root, click.Group)
    return {
        flag[2:].replace("-", "_"): flag
        for command in root.commands.values()
        for option in command.params
        for flag in option.opts
        if flag.startswith("--")
    }


@lru_cache(maxsize=256)
def in_flags(message: str) -> str:
    """`message` with kind="returns" as --kind returns, and ft.Trimmed() as --method trimmed."""
    return _MENTION.sub(_rewrite, message)


def _rewrite(match: re.Match[str]) -> str:
    value = match["value"] or ""
    if call := match["call"] or (value.startswith("ft.") and value):
        return _rewrite_call(call) or match[0]
    if (match["option"], value) == ("missing", '"violation"'):
        return "--missing-forecasts violation"
    flag = _flags().get(match["option"] or match["bare"])
    if flag is None:
        return match[0]
    if value in ("", "True"):
        return flag
    text = value[1:-1] if value[0] in "'\"" else value
    return f"{flag} {shlex.quote(text)}"


def _rewrite_call(call: str) -> str | None:
    name, _, arguments = call.partition("(")
    if name == "ft.ReturnPeriod":
        years = re.match(r"[\d.e+]*\d", arguments)
        return f"--return-period {years[0] if years else 'YEARS'} --per-year COUNT"
    for kind in ("measure", "method", "tail-index"):
        if cls := specs.lookup(kind, name):
            try:
                return f"--{kind} {shlex.quote(specs.spell(specs.parse(kind, call)))}"
            except (ValueError, TypeError):
                return f"--{kind} {specs.usage(cls).partition('[')[0]}"
    return None
