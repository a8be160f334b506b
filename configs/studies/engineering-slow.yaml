# The rivals that take milliseconds for each evaluation, on the design problems. They need the extras nomad, optuna and rivals.
name: engineering-slow
suite: engineering
instances: 1-5
budget_multiplier: 250
solvers:
  - {name: nomad, solver: nomad}
  - {name: TPE, solver: optuna, sampler: TPESampler}
  - {name: COBYQA, solver: scipy-minimize, method: COBYQA}
  - {name: pymoo, solver: pymoo}
