# The two mechanisms of lbic-model whose gain is unclear in 5-D, switched off in 10-D.
name: model-ablation-10
suite: bbob-mixint
functions: 1-24
dimensions: 10
instances: 201-210
budget_multiplier: 50
seed: 1
solvers:
  - {name: model-whole-10, solver: lbic-model}
  - {name: no-metric-10, solver: lbic-model, metric: false}
  - {name: no-warp-10, solver: lbic-model, warp: false}
