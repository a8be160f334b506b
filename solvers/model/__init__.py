"""lbic-model: a search that a surrogate guides, for few evaluations. See docs/model.md.

`strategy.py` runs `search.py`, or `constrained/` once there are constraints. `search.py` runs the descents
of `guided/` in turn with `global_search.py`, on the Gaussian processes of `surrogate/`, and then
`long_run.py`.

Outside `constrained/` and the global search, the constants were chosen on instances 101 and up of
bbob-mixint and bbob, and on problems of our own. Those that are known to have been tried at other values are
marked as tuned.
"""
