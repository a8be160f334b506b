"""Three problems of one's own. See docs/problems.md."""

import numpy as np
from scipy.optimize import NonlinearConstraint

import lbic

EUROS_PER_MM = {"pine": 0.30, "birch": 0.45, "oak": 0.80}
STRENGTH = {"pine": 0.05, "birch": 0.13, "oak": 0.20}
SHELF = {"wood": lbic.Choice(["pine", "birch", "oak"]), "boards": lbic.Integer(2, 12), "mm": lbic.Real(8, 40)}
BAKERY = {"ovens": lbic.Integer(1, 12), "price": lbic.Real(1, 8)}


def euros(shelf):
    return shelf["boards"] * (4 + EUROS_PER_MM[shelf["wood"]] * shelf["mm"])


def kilograms(shelf):
    return shelf["boards"] * STRENGTH[shelf["wood"]] * shelf["mm"] ** 2


def ratio_error(teeth):
    return abs(teeth[0] * teeth[1] / (teeth[2] * teeth[3]) - 0.1443)


def usual_profit(bakery):
    loaves = min(2000 * np.exp(-bakery["price"] / 2), 90 * bakery["ovens"])
    return loaves * (bakery["price"] - 0.8) - 40 * bakery["ovens"]


def profit_of_a_day(bakery):
    return usual_profit(bakery) + np.random.normal(0, 30)


PROBLEMS = [
    lbic.Task("shelf", euros, SHELF, constraints=NonlinearConstraint(kilograms, 500, np.inf)),
    lbic.Task("gears", ratio_error, [(12, 60)] * 4, [True] * 4, scale=0.01),
    lbic.Task("bakery", profit_of_a_day, BAKERY, maximize=True, noisy=True, mean=usual_profit, budget=60),
]
