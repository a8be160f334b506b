# LB+IC-CMA without its boundary penalty, on the linear slope.
name: paper-unbounded
suite: bbob-mixint
functions: 5
dimensions: [20, 40, 80]
instances: 1-15
budget_multiplier: 2e4
seed: 1
solvers:
  - {name: LB+IC-CMA-unbounded, bound_penalty: false}
