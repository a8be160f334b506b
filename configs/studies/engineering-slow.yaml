# The two rivals that take milliseconds for each evaluation, on the design problems. They need the extras nomad and optuna.
name: engineering-slow
suite: engineering
instances: 1-5
budget_multiplier: 250
solvers:
  - {name: nomad, solver: nomad}
  - {name: TPE, solver: optuna, sampler: TPESampler}
