# Two current rivals, at a budget that they can afford. They need the `rivals` extra.
name: plus-rivals
suite: bbob-mixint
functions: 1-24
dimensions: [5, 10]
instances: 1-15
budget_multiplier: 2e3
seed: 1
solvers:
  - {name: pycma, solver: pycma}
  - {name: catcmawm, solver: catcmawm}
