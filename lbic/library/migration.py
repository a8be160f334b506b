"""The states that earlier releases saved, brought into today's form. No other code knows the old forms."""

import math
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
    state = _without_sizes(state) | {"format_version": 3}
    if "batch" in state:
        return state | {"search": _model_2_to_3(state["search"])}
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


def _model_2_to_3(old: dict[str, Any]) -> dict[str, Any]:
    """lbic-model's parts had other names, and several values shared one array."""
    search, counts = old["search"], old["constraints"]
    search = _constrained(search, 1 + sum(counts)) if "sampler" in search else _unconstrained(search)
    return old | {"counts": counts, "search": search}


def _suggestions(ledger: dict[str, Any]) -> dict[str, Any]:
    return ledger | {"count": ledger["suggestions"]}


def _unconstrained(old: dict[str, Any]) -> dict[str, Any]:
    *best, best_value = decode(old["best"])
    return old | {
        "best": encode(best),
        "best_value": dump(best_value),
        "suggestions": _suggestions(old["ledger"]),
        "descent": _guided_descent(old["descent"], len(best)),
        "long_run": old["long_run"] and _long_run(old["long_run"]),
        "global_search": None,  # it would lack the earlier points, so the search goes on without it
    }


def _guided_descent(old: dict[str, Any], n: int) -> dict[str, Any]:
    def surrogate(region: dict[str, Any], width: int) -> dict[str, Any]:
        rows = decode(region["archive"]).reshape(-1, width + 1)
        training = {"points": encode(rows[:, :-1]), "values": encode(rows[:, -1])}
        return region | {"training": training, "gap": dump(decode(region["gap"], 1)[0])}

    start, best = map(encode, decode(old["points"]).reshape(2, n))
    values = dict(zip(("best_value", "to_beat", "widest_gap"), map(dump, decode(old["values"])), strict=True))
    rows = decode(old["flight"]).reshape(-1, n + 2).tolist()
    in_flight = [{"x": row[:-2], "polishing": row[-2], "overtaken": row[-1]} for row in rows]
    if polish := old["polish"]:
        continuous = math.isqrt(len(decode(polish["region"]["metric"])))
        polish = polish | {"anchor": best, "surrogate": surrogate(polish["region"], continuous)}
    progress = old["progress"] | {"in_flight": in_flight}
    parts = {"progress": progress, "surrogate": surrogate(old["region"], n), "polish": polish}
    return values | parts | {"start": start, "best": best}


def _long_run(relay: dict[str, Any]) -> dict[str, Any]:
    values, old = decode(relay["values"]), relay["strategy"]
    values[relay["sent"] :] = values[relay["missing"]] = np.nan
    evolution = old["evolution"] | {"parameters": old["evolution"]["settings"]}
    return old | {"evolution": evolution, "generation": relay | {"values": encode(values)}}


def _constrained(old: dict[str, Any], outputs: int) -> dict[str, Any]:
    archive, descents, sampler = old["archive"], old["descents"], old["sampler"]
    n = len(decode(sampler["search"]["best"])) - 1

    def points(part: dict[str, Any], names: str) -> dict[str, Any]:
        tables = {name: decode(part[name]).reshape(-1, n + outputs) for name in names.split()}
        return part | {
            name: {"x": encode(t[:, :n]), "outputs": encode(t[:, n:])} for name, t in tables.items()
        }

    def descent(part: dict[str, Any]) -> dict[str, Any]:
        progress, waiting = part["progress"], part["waiting"]
        region = progress["region"] | {"jump_radius": progress["region"]["reach"]}
        return points(part, "centre base probes trials attempts runner_up") | {
            "progress": progress | {"region": region},
            "awaited": waiting["keys"],
            "last_awaited": waiting["newest"],
        }

    weights = decode(sampler["merit"]["weights"]).reshape(2, outputs - 1)
    rows = decode(sampler["merit"]["outputs"]).reshape(-1, outputs)
    arrays = map(encode, [*weights, rows[0], rows[1], rows[2:]])
    merit = dict(zip(("multipliers", "penalties", "scales", "centre", "batch"), arrays, strict=True))
    tally = descents["tally"] | {"outside_best": descents["tally"]["news"]}
    return old["schedule"] | {
        "suggestions": _suggestions(old["ledger"]),
        "archive": points(archive, "points best"),
        "descents": descents | tally | {"running": list(map(descent, descents["running"]))},
        "sampler": sampler | {"search": _unconstrained(sampler["search"]), "merit": merit},
    }
