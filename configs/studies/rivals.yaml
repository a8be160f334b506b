# The compiled rivals at the paper's budget.
name: rivals
suite: bbob-mixint
functions: 1-24
dimensions: [5, 10, 20]
instances: 1-15
budget_multiplier: 2e4
seed: 1
solvers:
  - {name: elitist-cmawm, solver: elitist-cmawm}
  - {name: mies, solver: mies}
  - {name: de-cobi, solver: de-cobi}
