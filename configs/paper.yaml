# The protocol of Marty et al. (2024), Sect. 4. Most of its cost is in 80-D.
name: paper
suite: bbob-mixint
functions: 1-24
dimensions: [5, 10, 20, 40, 80]
instances: 1-15
budget_multiplier: 2e4
seed: 1
solvers:
  - {name: base-CMA, lower_bound: false, integer_centering: false}
  - {name: LB-CMA, integer_centering: false}
  - {name: IC-CMA, lower_bound: false}
  - {name: LB+IC-CMA}
