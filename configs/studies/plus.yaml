# lbic-plus by the paper's protocol. Its settings were chosen on instances 101 and up.
name: plus
suite: bbob-mixint
functions: 1-24
dimensions: [5, 10, 20, 40]
instances: 1-15
budget_multiplier: 2e4
seed: 1
solvers:
  - {name: lbic-plus, solver: lbic-plus}
