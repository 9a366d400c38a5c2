"""What a forecast keeps of its inputs, so that a report can test the model that made it."""

from collections.abc import Mapping
from typing import Any

from fartail._rolling.filters import Given, parse_filter
from fartail._rolling.history import History

_OF_THE_MODEL = ("k", "threshold", "tail_index", "method", "nan_policy", "threads", "on_warning")


def kept_inputs(
    history: History, volatility: Any, decay: float | None, options: Mapping[str, Any]
) -> dict[str, Any] | None:
    """None for a panel, of which no report is made."""
    if history.layout.labels.width is not None:
        return None
    chosen = parse_filter(volatility, history, "propagate")
    return {
        "losses": history.losses[0].copy(),
        "times": history.layout.index,
        "volatility": chosen.volatility[0] if isinstance(chosen, Given) else chosen,
        "decay": decay,
        "is_weighted": options["weights"] is not None,
        "options": {name: options[name] for name in _OF_THE_MODEL} | {"kind": "losses"},
    }
