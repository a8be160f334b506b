# A check of the installation: seconds.
name: smoke
suite: bbob-mixint
functions: [1, 2, 8]
dimensions: [5]
instances: 1-3
budget_multiplier: 500  # evaluations = this × dimension
seed: 1
solvers:
  - {name: base-CMA, lower_bound: false, integer_centering: false}
  - {name: LB-CMA, integer_centering: false}
  - {name: IC-CMA, lower_bound: false}
  - {name: LB+IC-CMA}
