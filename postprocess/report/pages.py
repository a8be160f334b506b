"""HTML pages from templates. Every value is escaped."""

import base64
import functools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from lbic import __version__
from lbic.common.errors import InputError
from lbic.common.files import check_folder
from lbic.postprocess.quiet_cocopp import cocopp
from lbic.postprocess.statistics.wording import budget_text

from .exhibits import MAX_BANDS, Chart, shade_colours
from .style import CROWDED, MARKERS, marker_outline

GENERATOR = '<meta name="generator" content="lbic'
TEMPLATES = Path(__file__).parent / "templates"


def _uri(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _drawable(chart: Chart) -> dict[str, Any]:
    """As charts.js takes it."""
    lines = [line._asdict() | {"style": line.style._asdict()} for line in chart.lines]
    shapes = [shape._asdict() | {"style": shape.style._asdict()} for shape in chart.shapes]
    return chart._asdict() | {
        "x": chart.x._asdict(),
        "y": chart.y._asdict(),
        "lines": lines,
        "shapes": shapes,
    }


def _bold(sentence: str, names: Iterable[str]) -> Markup:
    """With these names in bold."""
    choices = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True))
    parts = re.split(rf"(?<![^ ])({choices})(?=[.,;]?(?: |$))", sentence)  # the names are at the odd places
    return Markup("").join(Markup("<b>%s</b>") % part if n % 2 else part for n, part in enumerate(parts))


def _corners(marker: str) -> str:
    return " ".join(f"{8 * x:.2f},{-8 * y:.2f}" for x, y in marker_outline(marker))


@functools.cache
def _environment(folder: Path) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, TEMPLATES]),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        uri=_uri, bold=_bold, drawable=_drawable, budget=budget_text, shade=shade_colours
    )
    markers = {marker: _corners(marker) for marker in MARKERS}
    environment.globals.update(
        version=__version__, cocopp=cocopp.__version__, markers=markers, max_bands=MAX_BANDS, crowded=CROWDED
    )
    return environment


def render(template: str | Path, **content: Any) -> str:
    """`template` is the name of one in templates/, or the path of one that may include those."""
    path = TEMPLATES / template
    return _environment(path.parent).get_template(path.name).render(**content)


def check_out(out: Path, *patterns: str) -> None:
    """Refuses a folder that has files which match the patterns, unless it also has a page of lbic."""
    check_folder(out, "--out")
    page = out / "index.html"
    if page.is_file() and GENERATOR.encode() in page.read_bytes()[:1000]:
        return
    if taken := [path for pattern in (page.name, *patterns) for path in sorted(out.glob(pattern))]:
        raise InputError(
            f"{taken[0]}: would be replaced, and its folder is not a report of lbic. Choose another --out."
        )
