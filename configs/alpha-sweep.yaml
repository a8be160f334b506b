# The sweep of Marty et al. (2024), Sect. 2.2: the lower bound min(α·μ_eff/N, 0.2), with centering.
name: alpha-sweep
suite: bbob-mixint
functions: 1-24
dimensions: [5, 10, 20, 40]
instances: 1-15
budget_multiplier: 1e4
seed: 1
solvers:
  - name: IC-LBx{alpha}
    sweep: {alpha: [0.25, 0.5, 1, 2, 4]}
