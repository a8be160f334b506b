# Reruns of the paper's two older algorithms by their own protocols and at their own budget.
name: paper-older
suite: bbob-mixint
functions: 1-24
dimensions: [5, 10, 20, 40]
instances: 1-15
budget_multiplier: 1e4
seed: 1
solvers:
  - {name: CMA-ESwM-rerun, solver: cmawm-2022}
  - {name: CMA-ES-pycma-rerun, solver: pycma-2019}
