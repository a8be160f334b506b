# The rivals for costly functions, at a budget of such functions. They need the extras nomad, optuna and rivals.
name: rivals-short
suite: bbob-mixint
functions: 1-24
dimensions: [5, 10]
instances: 1-15
budget_multiplier: 50
seed: 1
solvers:
  - {name: nomad, solver: nomad}
  - {name: TPE, solver: optuna, sampler: TPESampler}
  - {name: catcmawm, solver: catcmawm}
