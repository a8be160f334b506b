# Our methods and their rivals on twelve design problems.
name: engineering
suite: engineering
instances: 1-5
budget_multiplier: 250
solvers:
  [lbic-model, lbic-plus, lbic, pycma, cmawm, catcmawm, dxnesici, scipy-de, de-cobi, elitist-cmawm, mies, random]
