import lbic

SPACE = {"cell": lbic.Choice(["lstm", "gru", "attention"]), "x": lbic.Real(0, 1)}
PROBLEMS = [
    lbic.Task("named", lambda p: len(p["cell"]) + p["x"], SPACE),
    lbic.Task("plane", sum, [(0, 3), (0, 1)], [True, False], optimum=0),
]
