# SciPy's local methods and pymoo, at the budget of a costly function. pymoo needs the extra rivals.
name: rivals-local
suite: bbob-mixint
functions: 1-24
dimensions: 5
instances: 1-3
budget_multiplier: 50
seed: 1
solvers:
  - {name: SLSQP, solver: scipy-minimize, method: SLSQP}
  - {name: COBYQA, solver: scipy-minimize, method: COBYQA}
  - {name: scipy-de, solver: scipy-de}
  - {name: pymoo, solver: pymoo}
