suite: problems.py:PROBLEMS
instances: 1-15          # fifteen runs of each solver on each task
budget_multiplier: 40    # evaluations = 40 × the task's variables, unless it has its own budget
solvers: [lbic-model, lbic-plus, lbic, pycma, random]
