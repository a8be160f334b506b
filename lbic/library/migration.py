"""The states that earlier releases saved, brought into today's form. No other code knows the old forms."""

from typing import Any

import numpy as np

from lbic.solvers.state import decode, dump, encode

NO_ROWS = encode([])


def upgrade_optimizer(state: dict[str, Any]) -> dict[str, Any]:
    if state["format_version"] == 1:
        state = _optimizer_1_to_2(state)
    if state["format_version"] == 2:
        known = state["known"]
        known = {"points": known["points"]["rows"]} | known["outcomes"]
        state = _search_2_to_3(state) | {"known": known}
    return state


def upgrade_checkpoint_state(state: dict[str, Any]) -> dict[str, Any]:
    """Version 1 holds a search as version 2 of a saved optimiser does."""
    if state["format_version"] != 1:
        return state
    record = _without_sizes(state["record"])
    record |= {"finished": record["nfev"], "recent": record["recent"]["values"]}
    return state | {"format_version": 2, "search": _search_2_to_3(state["search"]), "record": record}


def _optimizer_1_to_2(state: dict[str, Any]) -> dict[str, Any]:
    """It had only bounds, and only `ask` and `tell`."""
    n, variables, no_rows = state["dimension"], state["variables"], {"size": 0, "rows": NO_ROWS}
    lower, upper, x0 = (decode(variables[name], n) for name in ("lower", "upper", "x0"))
    generation = {
        "origin": [encode(x0[lower < upper]), variables["sigma0"], state["options"].get("popsize"), []],
        "dealt": dict.fromkeys(("rows", "extras", "later_results", "out", "most_out"), 0),
        "ranks": encode([state["best"]["fun"] if state["best"] else np.inf]),
        "hints": {"rows": no_rows, "ranks": NO_ROWS, "count": 0, "improved": False},
    }
    defaults = {"method": "lbic", "constraint_tolerance": 1e-6, "noisy": False}
    return (
        defaults
        | dict.fromkeys(("space", "linear", "max_evals", "cache_size"))
        | state
        | {
            "format_version": 2,
            "variables": variables | {"categorical": encode(np.zeros(n))},
            "in_flight": {"points": no_rows, "counts": NO_ROWS, "proposals": no_rows},
            "known": {
                "points": no_rows,
                "outcomes": dict.fromkeys(("values", "counts", "constraints"), NO_ROWS),
            },
            "generation": generation,
        }
    )


def _without_sizes(saved: Any) -> Any:
    """A table that can grow had its number of rows beside it."""
    if isinstance(saved, list):
        return [_without_sizes(item) for item in saved]
    if not isinstance(saved, dict):
        return saved
    if saved.keys() in ({"size", "rows"}, {"count", "rows"}):
        return saved["rows"]
    return {key: _without_sizes(part) for key, part in saved.items()}


def _search_2_to_3(state: dict[str, Any]) -> dict[str, Any]:
    search = state["search"]
    state = _without_sizes(state) | {"format_version": 3, "search": search}
    if "batch" in state:
        return state
    old = state["generation"]
    dealt, ranks = old["dealt"], decode(old["ranks"])
    generation = {"values": encode(ranks[1:]), "sent": dealt["rows"], "waited": dealt["later_results"]}
    return state | {
        "first_descent": dict(
            zip(("start", "sigma0", "popsize", "earlier_stops"), old["origin"], strict=True)
        ),
        "generation": generation if len(ranks) > 1 else None,
        "load": dealt,
        "least": dump(ranks[0]),
        "hints": old["hints"],
    }
