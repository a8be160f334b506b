"""Colours and the look of figures. An algorithm keeps its colour throughout."""

import contextlib
import functools
import io
import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from lbic.common.errors import InputError, near, shown
from lbic.postprocess.statistics.wording import listed

# The first ten are Okabe and Ito's and Paul Tol's, which colour-blind readers can tell apart.
COLOURS = [
    "#332288", "#009e73", "#e69f00", "#56b4e9", "#cc79a7", "#0072b2", "#d55e00", "#555555", "#999933",
    "#882255", "#a335ee", "#e6194b", "#66cc00", "#000000", "#9a6324", "#f032e6", "#00c2c2", "#005a1e",
    "#9a8cff", "#999999",
]  # fmt: skip
CROWDED = len(COLOURS)  # with more solvers than this, all but the first few are drawn faintly
PAPER_COLOURS = {
    "LB+IC-CMA": "#d55e00",
    "LB-CMA": "#0072b2",
    "IC-CMA": "#009e73",
    "base-CMA": "#555555",
    "CMA-ESwM-rerun": "#cc79a7",
    "CMA-ES-pycma-rerun": "#e69f00",
}
MARKERS = "osD^vPX<>*pdh"
DASHES = [(), (6, 3), (2, 2), (8, 2, 2, 2)]
PER_DASH = 7  # solvers
MAX_LABEL = 200  # characters
MAX_IN_LEGEND = 30
SETTINGS = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "lbic",
    "pdf.fonttype": 42,
}


class Style(NamedTuple):
    colour: str
    marker: str
    dash: tuple[int, ...] = ()


NEUTRAL = Style("#222222", "o")  # for what belongs to no solver


class Looks(NamedTuple):
    """What the user has chosen, by the solvers' names. It need not cover all of them."""

    labels: Mapping[str, str] = {}
    colours: Mapping[str, Any] = {}  # as Matplotlib takes them
    order: Sequence[str] = ()

    def checked(self, names: list[str]) -> "Looks":
        """With each colour as #rrggbb."""
        for key, given in zip(self._fields, self, strict=True):
            if key != "order" and not isinstance(given, Mapping):
                raise InputError(f"{key}: must be a dict by the solvers' names, not {shown(repr(given))}.")
            for name in given:
                if name not in names:
                    meant = near(str(name), by_lower_case := {each.lower(): each for each in names})
                    mend = (
                        f"Did you mean {by_lower_case[meant]}?"
                        if meant
                        else f"There are {listed(names, 30)}."
                    )
                    raise InputError(f"{key}: there is no solver {shown(str(name))}. {shown(mend, 2000)}")
        taken = set(names) - self.labels.keys()
        for name, label in self.labels.items():
            if not (isinstance(label, str) and label.strip() and len(label) <= MAX_LABEL):
                raise InputError(f"labels: give {shown(name)} a text of 1 to {MAX_LABEL} characters.")
            if label in taken:
                raise InputError(f"labels: two solvers would be called {shown(label)}. Change one.")
            taken.add(label)
        return self._replace(colours={name: _hex(colour) for name, colour in self.colours.items()})


def _hex(colour: Any) -> str:
    try:
        return to_hex(colour)
    except (TypeError, ValueError):
        raise InputError(
            f"colours: {shown(repr(colour))} is no colour. Give one such as teal or '#0072b2'."
        ) from None


def styles_for(names: Sequence[str], colours: Mapping[str, str] = PAPER_COLOURS) -> dict[str, Style]:
    """Those without one of `colours` get the next free one. Markers and dashes help where colour can't."""
    taken = {colours[name] for name in names if name in colours}
    spare = itertools.cycle([colour for colour in COLOURS if colour not in taken] or COLOURS)
    return {
        name: Style(
            colours.get(name) or next(spare), MARKERS[n % len(MARKERS)], DASHES[n // PER_DASH % len(DASHES)]
        )
        for n, name in enumerate(names)
    }


def pen(style: Style) -> dict[str, Any]:
    """Matplotlib's keywords for a solver's line."""
    dashes = (0, [0.6 * length for length in style.dash]) if style.dash else "-"
    return {"color": style.colour, "marker": style.marker, "markersize": 4, "linestyle": dashes}


@functools.cache
def marker_outline(marker: str) -> list[tuple[float, float]]:
    """Its corners, about 1 across and with y upwards, for the page and the PDFs."""
    if marker == "o":
        return [(math.cos(k * math.pi / 8) / 2, math.sin(k * math.pi / 8) / 2) for k in range(16)]
    style, scale = MarkerStyle(marker), {"s": 0.85, "D": 0.85, "*": 1.4}.get(marker, 1.1)
    corners = style.get_path().transformed(style.get_transform()).to_polygons()[0]
    return [(scale * x, scale * y) for x, y in np.asarray(corners).tolist()]


@contextlib.contextmanager
def figure_style() -> Iterator[None]:
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings(action="ignore"):  # type: ignore[arg-type]
        yield


def add_legend(figure: Figure, styles: dict[str, Style]) -> None:
    if len(styles) <= MAX_IN_LEGEND:
        labels = [shown(name, 60) for name in styles]
        handles = [Line2D([], [], **pen(style)) for style in styles.values()]
        columns = max(1, min(6, int(11 * figure.get_figwidth() / (max(map(len, labels)) + 8))))
        rows = math.ceil(len(labels) / columns)
        columns = math.ceil(len(labels) / rows)
        figure.set_figheight(figure.get_figheight() + 0.22 * (rows - 1))
        for text in figure.legend(handles, labels, loc="outside lower center", ncols=columns).get_texts():
            text.set_parse_math(False)  # a solver's name may have dollar signs


def to_svg(figure: Figure) -> str:
    text = io.StringIO()
    if layout := figure.get_layout_engine():  # `savefig` would draw the whole figure once more for it
        layout.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()
