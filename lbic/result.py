"""What `minimize` returns."""

import os
from typing import Any

from scipy.optimize import OptimizeResult

from .library.history import EvaluationLog, History, Step

__all__ = ["EvaluationLog", "History", "Result", "Step"]


class Result(OptimizeResult):
    """What `lbic.minimize` and `lbic.maximize` return: a `scipy.optimize.OptimizeResult`.

    Attributes
    ----------
    x : array or dict
        The best point, with feasible points first. None if no evaluation has finished.
    fun : float
        Its value. With `noisy=True`, "lbic-model" gives the point that is best on average, and its
        estimated mean.
    fun_error : float
        The standard error of that mean. It is 0 without `noisy`, and NaN where there is no estimate.
    feasible : bool
        Whether it meets the constraints, within `constraint_tolerance`.
    maxcv : float
        Its largest violation of a constraint.
    nfev, nit : int
        The numbers of evaluations and of generations.
    success : bool
        Whether `x` is feasible, `fun` is finite and reaches any `target`, and the search ran to its end.
    reason, message : str
        Why the search stopped, as a key such as "max_evals" and as a sentence.
    stops : list of str
        Why each descent ended.
    evaluations : pandas.DataFrame
        A row for each finished evaluation: a column for each variable, then `fun`, `feasible`, `seconds`
        and `error`. The index counts from 0, and the points of `known` come before that.
    history : list
        Up to 2,000 generations, each with `nfev`, `restarts`, `best_so_far`, `best`, `median`, `mean`
        and `stds`.

    Examples
    --------
    >>> import lbic
    >>> result = lbic.minimize(lambda x: abs(x[0] - 2.2), [(0, 5)], True, seed=1)
    >>> result.x.tolist(), result.nfev, result.reason, result.success
    ([2.0], 6, 'exhausted', True)
    """

    def __repr__(self) -> str:
        """SciPy would lay out a dict as a nested result, which fails for some values of a `Choice`."""
        x = {"x": repr(self["x"])} if isinstance(self.get("x"), dict) else {}
        return repr(OptimizeResult(self | x))

    @property
    def evaluations(self) -> Any:
        return self["history"].evaluation_log().frame()

    def plot(self, kind: Any = None, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the search into `path`, or else into a pyplot figure. Returns the figure.

        Parameters
        ----------
        kind : str, optional
            "convergence" is the best value over time, "variables" each variable against the value, and
            "importance" which variables matter according to a surrogate. "generations", the default, has
            the method's f-values, mean and standard deviations. A path may stand in its place.
        path : str or Path, optional
            A file name that ends in .png, .pdf or .svg.
        """
        from .library.plot import plot

        return plot(self["history"], kind, path)
