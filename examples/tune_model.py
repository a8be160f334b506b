"""Tune a support vector machine in two workers, and then go on in a wider space.

Kill it at any time and run it again: it repeats no finished evaluation. Its files go to the working folder.
"""

from sklearn import datasets, model_selection, svm

import lbic

images, digits = (part[:500] for part in datasets.load_digits(return_X_y=True))


def accuracy(parameters):
    return model_selection.cross_val_score(svm.SVC(**parameters), images, digits, cv=3).mean()


space = {
    "C": lbic.Real(0.01, 1, log=True),
    "kernel": lbic.Choice(["linear", "poly", "rbf"]),
    "gamma": lbic.Real(1e-3, 1, log=True, only_if={"kernel": ["poly", "rbf"]}),
    "degree": lbic.Integer(2, 4, only_if={"kernel": "poly"}),
}
wider = space | {
    "C": lbic.Real(0.01, 1000, log=True),
    "gamma": lbic.Real(1e-5, 1, log=True, only_if={"kernel": ["poly", "rbf"]}),
    "coef0": lbic.Real(0, 10, only_if={"kernel": "poly"}),
}

if __name__ == "__main__":
    how = {"max_evals": 30, "workers": 2, "eval_timeout": 60, "catch": ValueError}
    first = lbic.maximize(accuracy, space, checkpoint="first.json", **how)
    print(f"{first.fun:.1%} right with {first.x}")

    # The first search left coef0 at scikit-learn's default.
    best = lbic.maximize(
        accuracy, wider, known=first, known_defaults={"coef0": 0}, checkpoint="wider.json", **how
    )
    print(f"{best.fun:.1%} right with {best.x}")

    best.evaluations.to_csv("evaluations.csv")
    for kind in ("convergence", "variables", "importance"):
        best.plot(kind, f"{kind}.png")
