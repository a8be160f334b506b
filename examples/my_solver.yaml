# lbic run examples/my_solver.yaml --out out/mine
functions: 1-5
dimensions: [5]
instances: 1-5
budget_multiplier: 500
solvers:
  - {name: LB+IC-CMA}
  - name: climber {step}
    solver: my_solver.py:hill_climber
    sweep: {step: [0.001, 0.01, 0.1]}
