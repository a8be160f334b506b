"""`lbic export`: one compact archive per solver, which cocopp reads as it is."""

import bisect
import csv
import io
import json
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from lbic.common.errors import InputError
from lbic.common.files import make_folder, replace_file, writing
from lbic.common.names import from_cell, slug, to_cell
from lbic.common.text_files import decode
from lbic.experiments.storage.coco_files import files_of, write_files
from lbic.experiments.storage.manifest import Manifest
from lbic.experiments.storage.reader import MANIFEST, Results, by_cell
from lbic.experiments.storage.records import CocoText, RunRecord
from lbic.experiments.storage.references import References

from .archives import pack

RUNS = "runs.csv"
USUAL_FOLDER = "export"  # within the result folder
COLUMNS = [name for name in RunRecord._fields if name not in ("offset", "length", "traceback", "output")]
COMPACT_HEADER = "% f evaluations | g evaluations | best noise-free fitness - Fopt\n"
LEVELS = [10 ** (k / 5) for k in range(-40, 200)]  # the targets to which cocopp aligns runs


def _thinned(text: str, by_level: bool) -> str:
    """Keep the last line, and each line that reaches a new target (`by_level`) or a new best value."""
    rows = [line.split(None, 3) for line in text.splitlines() if not line.startswith("%")]
    kept, previous = [], None
    for number, row in enumerate(rows, 1):
        mark = bisect.bisect_left(LEVELS, float(row[2])) if by_level else row[2]
        if mark != previous or number == len(rows):
            kept.append(f"{row[0]} {row[1]} {row[2]}\n")
        previous = mark
    return COMPACT_HEADER + "".join(kept)


def compacted(text: CocoText, manifest: Manifest) -> CocoText:
    """Without the lines and columns that cocopp doesn't look at, so that ERTs and tests stay the same.

    A task's lines all stay, since its targets move when a better value is found.
    """
    dat, tdat = text.files["dat"], text.files["tdat"]
    if not manifest.tasks:
        dat, tdat = _thinned(dat, by_level=True), _thinned(tdat, by_level=False)
    return text._replace(files={"dat": dat, "tdat": tdat})


def _json(value: object) -> str:
    """Readable text stays as it is, and what UTF-8 can't hold is escaped."""
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace").decode()


def _row(record: RunRecord) -> dict[str, object]:
    """`popsizes`, `stops` and `starts` have one entry per descent, with semicolons between them."""
    stops = ";".join((stop or "").replace(";", ",") for stop in record.stops)
    return record._asdict() | {
        "solver": to_cell(record.solver),
        "popsizes": ";".join(str(size or "") for size in record.popsizes),
        "stops": to_cell(stops),
        "error": to_cell(record.error or ""),
        "starts": ";".join(map(str, record.starts)),
        "budget_read": int(record.budget_read),
        "best_x": "" if record.best_x is None else _json(record.best_x),
    }


def to_csv(records: Iterable[RunRecord]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(map(_row, sorted(records, key=lambda record: record.run)))
    return text.getvalue()


def from_csv(text: str) -> list[RunRecord]:
    try:
        return _parsed(text)
    except (csv.Error, AttributeError, KeyError, TypeError) as error:
        raise ValueError("not a table of runs") from error


def _parsed(text: str) -> list[RunRecord]:
    csv.field_size_limit(2**30)  # a run may have very many restarts
    return [
        RunRecord(
            solver=from_cell(row["solver"]),
            function=int(row["function"]),
            dimension=int(row["dimension"]),
            instance=int(row["instance"]),
            seed=int(row["seed"]),
            evaluations=int(row["evaluations"]),
            best_delta_f=float(row["best_delta_f"]) if row["best_delta_f"] else None,
            seconds=float(row["seconds"]),
            popsizes=[int(size) if size else None for size in row["popsizes"].split(";")],
            stops=[stop or None for stop in from_cell(row["stops"]).split(";")],
            error=from_cell(row["error"]) or None,
            # Format 1 ends here.
            starts=[int(start) for start in row.get("starts", "").split(";") if start],
            best_f=float(row["best_f"]) if row.get("best_f") else None,
            budget=int(row.get("budget", 0)),
            budget_read=row.get("budget_read") == "1",
            code=row.get("code") or None,
            task_code=row.get("task_code") or None,
            # Format 2 ends here.
            best_x=json.loads(row.get("best_x") or "null"),
            standard_error=float(row["standard_error"]) if row.get("standard_error") else None,
        )
        for row in csv.DictReader(io.StringIO(text))
    ]


def _archive(out: Path, solver: str) -> Path:
    return out / f"{slug(solver)}.tgz"


def _earlier_records(out: Path) -> list[RunRecord]:
    try:
        return from_csv(decode((out / RUNS).read_bytes()))
    except (OSError, ValueError):
        return []


def _is_still_stored(earlier: RunRecord, results: Results) -> bool:
    now = results.records.get(earlier.run)
    if now is None or now.seed != earlier.seed:
        return False
    return earlier.error is not None or now.evaluations == earlier.evaluations


def _check_out(results: Results, out: Path) -> None:
    """Only an earlier export of the same runs, or one inside the result folder, may be replaced."""
    taken = [_archive(out, name) for name in results.used_solvers()]
    if not any(path.exists() for path in (out / RUNS, *taken)):
        return
    earlier, is_inside = _earlier_records(out), out.resolve() == (results.folder / USUAL_FOLDER).resolve()
    if not earlier or not (is_inside or all(_is_still_stored(record, results) for record in earlier)):
        raise InputError(
            f"{out}: has a {RUNS} or archives of other runs. Choose another --out, or remove them."
        )


def _write_solver(results: Results, records: list[RunRecord], references: References, folder: Path) -> None:
    for cell, trials in by_cell(records).items():
        texts = [compacted(text, results.manifest) for text in results.texts(trials)]
        write_files(folder, files_of(cell, [references.applied(cell.function, text) for text in texts]))
    manifest = results.manifest.with_solvers({records[0].solver}).unsharded().without_paths()
    write_files(folder, {MANIFEST: manifest.to_json(), RUNS: to_csv(records)})


def export(results: Results, out: Path) -> list[Path]:
    """Each archive also holds its solver's settings and records."""
    if not results.records:
        raise InputError(f"{results.folder}: has no finished run to export. `lbic status` shows why.")
    _check_out(results, out)
    make_folder(out)
    by_solver = defaultdict(list)
    for record in results.records.values():
        by_solver[record.solver].append(record)
    references, written = References(results.manifest.tasks, results.records.values()), []
    with writing(out), tempfile.TemporaryDirectory(prefix="lbic-") as scratch:
        for name, records in sorted(by_solver.items()):
            folder = Path(scratch, slug(name))
            _write_solver(results, records, references, folder)
            written.append(_archive(out, name))
            replace_file(written[-1], pack(folder))
        for dropped in {record.solver for record in _earlier_records(out)} - by_solver.keys():
            _archive(out, dropped).unlink(missing_ok=True)
        replace_file(out / RUNS, to_csv(results.records.values()))
    return [*written, out / RUNS]


def read_export(folder: Path, source: str) -> tuple[Manifest, list[RunRecord]]:
    """The settings and records in an unpacked archive."""
    manifest = Manifest.from_json(decode((folder / MANIFEST).read_bytes()), source)
    try:
        records = from_csv(decode((folder / RUNS).read_bytes()))
    except ValueError:
        raise InputError(f"{source}: its {RUNS} is damaged. Export it again.") from None
    return manifest, [manifest.migrated(record) for record in records if record.solver in manifest.solvers]
