# The baselines of bbob-constrained. A point counts as two evaluations there, so each run has 50 × N points.
name: constrained
suite: bbob-constrained
functions: 1-54
dimensions: 3
instances: 1
budget_multiplier: 100
seed: 1
solvers:
  - lbic-model
  - lbic-plus
  - pycma
  - {name: SLSQP, solver: scipy-minimize, method: SLSQP}
  - {name: COBYQA, solver: scipy-minimize, method: COBYQA}
  - random
