"""The older algorithms, as configs name them, and their options."""

from lbic.solvers.built_in import BuiltIn
from lbic.solvers.options import Count, RestartOptions


class Margin2022Options(RestartOptions):
    """The switches of the authors' code, with its defaults."""

    max_restarts: Count | None = 9
    reset_margin: bool = False  # whether a restart takes 1/(N·λ) with its own λ
    new_start: bool = False  # whether a restart begins at a random point


OLDER = {
    "cmawm-2022": BuiltIn("lbic.solvers.paper.older.margin_2022:solve", Margin2022Options),
    "pycma-2019": BuiltIn("lbic.solvers.paper.older.pycma_2019:solve", RestartOptions),
}
