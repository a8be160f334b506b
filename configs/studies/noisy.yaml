# The baselines of bbob-noisy, at a small budget.
name: noisy
suite: bbob-noisy
functions: 101-130
dimensions: 5
instances: 1-2
budget_multiplier: 50
seed: 1
solvers: [lbic-model, lbic-plus, lbic, de-cobi, random]
