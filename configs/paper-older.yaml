# Reruns of the paper's two older algorithms on the compiled solver, at their own budget.
name: paper-older
suite: bbob-mixint
functions: 1-24
dimensions: [5, 10, 20, 40]
instances: 1-15
budget_multiplier: 1e4
seed: 1
solvers:
  - {name: CMA-ESwM-rerun, margin: true, lower_bound: false, integer_centering: false, bound_penalty: false}
  - {name: CMA-ES-pycma-rerun, lower_bound_rule: pycma-2019, integer_centering: false}
