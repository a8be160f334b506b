# Optuna's Gaussian process, which takes a tenth of a second for each evaluation. It needs the extra gp.
name: rivals-gp
suite: bbob-mixint
functions: 1-24
dimensions: 5
instances: 1-3
budget_multiplier: 20
seed: 1
solvers:
  - {name: GP, solver: optuna, sampler: GPSampler}
