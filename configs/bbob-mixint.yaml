# The paper's four variants at a tenth of its budget: a few minutes on two cores.
name: bbob-mixint
suite: bbob-mixint
functions: 1-24
dimensions: [5, 10, 20]
instances: 1-15
budget_multiplier: 2e3  # evaluations = this × dimension
seed: 1
solvers:
  - {name: base-CMA, lower_bound: false, integer_centering: false}
  - {name: LB-CMA, integer_centering: false}
  - {name: IC-CMA, lower_bound: false}
  - {name: LB+IC-CMA}
