suite: tasks.py:PROBLEMS
instances: 1-2
budget_multiplier: 10
solvers: [random]
