# What the differential evolution adds to lbic-model's long run: Schwefel's function.
name: model-evolution
suite: bbob-mixint
functions: 20
dimensions: 20
instances: 201-210
budget_multiplier: 2e4
seed: 1
solvers:
  - {name: with-evolution, solver: lbic-model}
  - {name: no-evolution, solver: lbic-model, evolution: false}
