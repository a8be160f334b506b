# lbic-model with one mechanism off at a time, on instances that neither tuned it nor report on it.
name: model-ablation
suite: bbob-mixint
functions: 1-24
dimensions: 5
instances: 201-215
budget_multiplier: 50
seed: 1
solvers:
  - {name: model-whole, solver: lbic-model}
  - {name: no-surrogate, solver: lbic-model, surrogate: false}
  - {name: no-lattice, solver: lbic-model, lattice: false}
  - {name: no-metric, solver: lbic-model, metric: false}
  - {name: no-warp, solver: lbic-model, warp: false}
  - {name: no-polish, solver: lbic-model, polish: false}
