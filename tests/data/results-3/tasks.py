import numpy as np

import lbic

SPACE = {"cell": lbic.Choice(["lstm", "gru", "attention"]), "x": lbic.Real(0, 1)}
PROBLEMS = [
    lbic.Task("named", lambda p: p["x"] - len(p["cell"]), SPACE, maximize=True, scale=0.1, files="data.txt"),
    lbic.Task("noisy", lambda x: x[0] + np.random.normal(), [(0, 9)], budget=30, noisy=True, x0="random"),
]
