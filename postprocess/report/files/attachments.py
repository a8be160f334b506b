"""The files that a page links to."""

from pathlib import Path

from lbic.common.files import replace_file
from lbic.postprocess.report.exhibits import Chart, Table

from .latex import document_latex, table_latex
from .pdf import chart_pdf, heat_map_pdf

PATTERNS = ("figures/*.pdf", "tables/*.tex", "tables/*.csv")
LIST = ".lbic-files"  # what the last report wrote, so that the next leaves nothing stale


class Attachments:
    """Collects the files of a report. Each method adds one, and returns its path for the page's link."""

    def __init__(self) -> None:
        self._contents: dict[str, bytes] = {}
        self._tables: list[Table] = []

    def add(self, name: str, content: str | bytes) -> str:
        self._contents[name] = content.encode(errors="replace") if isinstance(content, str) else content
        return name

    def pdf(self, exhibit: Chart | Table) -> str:
        name = f"figures/{exhibit.stem}.pdf"
        if name in self._contents:
            return name
        return self.add(name, chart_pdf(exhibit) if isinstance(exhibit, Chart) else heat_map_pdf(exhibit))

    def latex(self, table: Table) -> str:
        name = f"tables/{table.stem}.tex"
        if name in self._contents:
            return name
        self._tables.append(table)
        return self.add(name, table_latex(table))

    def csv(self, table: Table) -> str:
        return self.add(f"tables/{table.stem}.csv", table.to_csv())

    def write(self, out: Path) -> None:
        self.add(
            "tables/all.tex", document_latex(sorted(self._tables, key=lambda t: t.stem.startswith("wins")))
        )
        earlier = (out / LIST).read_text("utf-8", "replace").splitlines() if (out / LIST).is_file() else []
        present = {
            path.relative_to(out).as_posix() for pattern in ("*.*", *PATTERNS) for path in out.glob(pattern)
        }
        for name in present.intersection(earlier) - self._contents.keys():
            (out / name).unlink()
        replace_file(out / LIST, "".join(f"{name}\n" for name in self._contents))
        for name, content in self._contents.items():
            (out / name).parent.mkdir(exist_ok=True)
            (out / name).write_bytes(content)
