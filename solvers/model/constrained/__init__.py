"""lbic-model under constraints. See docs/constraints.md.

`search.py` shares the evaluations between `sampler.py` and the descents that `multistart.py` begins. Each
is a trust-region method, `descent.py`: it fits `models.py`, and takes a step from `subproblem.py` or other
integers from `jumps.py`. Both solve the quadratic programs of `qp.py`.

The constants were tuned together, on 40 of the 80 MINLPLib problems of docs/constraints.md and on problems
like those of benchmarks/library/rough_problems.py.
"""
