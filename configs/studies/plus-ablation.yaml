# lbic-plus with one mechanism off at a time, on instances that neither tuned it nor report on it.
name: plus-ablation
suite: bbob-mixint
functions: 1-24
dimensions: 10
instances: 201-215
budget_multiplier: 1e4
seed: 1
solvers:
  - {name: whole, solver: lbic-plus}
  - {name: no-conditional, solver: lbic-plus, conditional: false}
  - {name: no-learn_rounded, solver: lbic-plus, learn_rounded: false}
  - {name: no-line_search, solver: lbic-plus, line_search: false}
  - {name: no-small_share, solver: lbic-plus, small_share: 0}
  - {name: no-give_up, solver: lbic-plus, give_up: 0}
