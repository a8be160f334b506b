"""Other people's solvers on a benchmark problem. `registry` loads none of them."""
