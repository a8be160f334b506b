# SciPy's local searches and pymoo's genetic algorithm on the design problems. COBYQA and pymoo are slow.
name: engineering-local
suite: engineering
instances: 1-5
budget_multiplier: 250
solvers:
  - {name: SLSQP, solver: scipy-minimize, method: SLSQP}
  - {name: COBYQA, solver: scipy-minimize, method: COBYQA}
  - {name: pymoo, solver: pymoo}
