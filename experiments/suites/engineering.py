"""`suite: engineering`: published mixed-integer design problems. docs/problems.md gives the sources.

Results refer to a task by its place in `PROBLEMS`, so a new one goes at the end.
"""

import math
from collections.abc import Callable

from scipy.optimize import LinearConstraint, NonlinearConstraint

from lbic.solvers.arrays import Vector

from .task import Task

PRECISION = 1e-6


def at_most(limit: float, function: Callable[[Vector], list[float]]) -> NonlinearConstraint:
    return NonlinearConstraint(function, -math.inf, limit)


# A vessel, a beam and a car's side.

PLATE = 0.0625  # inches. The vessel's walls are whole multiples of it


def _vessel_cost(x: Vector) -> float:
    shell, head, radius, length = x.tolist()
    shell, head = PLATE * shell, PLATE * head
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    return material + welding


def _vessel_limits(x: Vector) -> list[float]:
    shell, head, radius, length = x.tolist()
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return [0.0193 * radius - PLATE * shell, 0.00954 * radius - PLATE * head, 1 - volume / 1_296_000]


PRESSURE_VESSEL = Task(
    "pressure vessel",
    _vessel_cost,
    bounds=[(1, 99), (1, 99), (10, 200), (10, 200)],
    integrality=[True, True, False, False],
    constraints=at_most(0, _vessel_limits),
    optimum=6059.714335048436,
    precision=PRECISION,
)

STEEL_AREAS = (6, 6.16, 6.32, 6.6, 7, 7.11, 7.2, 7.8, 7.9, 8, 8.4)  # square inches


def _beam_cost(x: Vector) -> float:
    bars, depth, width = x.tolist()
    return 29.4 * STEEL_AREAS[int(bars)] + 0.6 * depth * width


def _beam_limits(x: Vector) -> list[float]:
    bars, depth, width = x.tolist()
    steel = STEEL_AREAS[int(bars)]
    return [depth / width - 4, 180 + 7.375 * steel**2 / width - steel * depth]


CONCRETE_BEAM = Task(
    "concrete beam",
    _beam_cost,
    bounds=[(0, len(STEEL_AREAS) - 1), (28, 40), (5, 10)],
    integrality=[True, True, False],
    constraints=at_most(0, _beam_limits),
    optimum=359.208,
    precision=PRECISION,
)

STEELS = (0.192, 0.345)  # the two that the B-pillar and the floor may be made of


def _car_weight(x: Vector) -> float:
    t1, t2, t3, t4, t5, _, t7 = x[:7].tolist()
    return 1.98 + 4.9 * t1 + 6.67 * t2 + 6.98 * t3 + 4.01 * t4 + 1.78 * t5 + 2.73 * t7


def _car_limits(x: Vector) -> list[float]:
    """Fits to crash simulations, in seven thicknesses, two steels, and the barrier's height and position."""
    t1, t2, t3, t4, t5, t6, t7, pillar, floor, h, p = x.tolist()
    m1, m2 = STEELS[int(pillar)], STEELS[int(floor)]
    abdomen = 1.16 - 0.3717 * t2 * t4 - 0.00931 * t2 * h - 0.484 * t3 * m2 + 0.01343 * t6 * h
    upper_chest = 0.261 - 0.0159 * t1 * t2 - 0.188 * t1 * m1 - 0.019 * t2 * t7 + 0.0144 * t3 * t5
    upper_chest += 0.0008757 * t5 * h + 0.08045 * t6 * m2 + 0.00139 * m1 * p + 0.00001575 * h * p
    middle_chest = 0.214 + 0.00817 * t5 - 0.131 * t1 * m1 - 0.0704 * t1 * m2 + 0.03099 * t2 * t6
    middle_chest += -0.018 * t2 * t7 + 0.0208 * t3 * m1 + 0.121 * t3 * m2 - 0.00364 * t5 * t6 - 0.02 * t2**2
    middle_chest += 0.0007715 * t5 * h - 0.0005354 * t6 * h + 0.00121 * m1 * p + 0.00184 * m2 * h
    lower_chest = 0.74 - 0.61 * t2 - 0.163 * t3 * m1 + 0.001232 * t3 * h - 0.166 * t7 * m2 + 0.227 * t2**2
    upper_rib = 28.98 + 3.818 * t3 - 4.2 * t1 * t2 + 0.0207 * t5 * h + 6.63 * t6 * m2 - 7.7 * t7 * m1
    upper_rib += 0.32 * m2 * h
    middle_rib = 33.86 + 2.95 * t3 + 0.1792 * h - 5.057 * t1 * t2 - 11 * t2 * m1 - 0.0215 * t5 * h
    middle_rib += -9.98 * t7 * m1 + 22 * m1 * m2
    lower_rib = 46.36 - 9.9 * t2 - 12.9 * t1 * m1 + 0.1107 * t3 * h
    pubic_force = 4.72 - 0.5 * t4 - 0.19 * t2 * t3 - 0.0122 * t4 * h + 0.009325 * t6 * h + 0.000191 * p**2
    pillar_speed = 10.58 - 0.674 * t1 * t2 - 1.95 * t2 * m1 + (0.02054 * t3 - 0.0198 * t4 + 0.028 * t6) * h
    door_speed = 16.45 - 0.489 * t3 * t7 - 0.843 * t5 * t6 + (0.0432 * h - 0.0556 * p) * m2 - 0.000786 * p**2
    return [
        abdomen - 1,
        *(chest - 0.32 for chest in (upper_chest, middle_chest, lower_chest)),
        *(rib - 32 for rib in (upper_rib, middle_rib, lower_rib)),
        pubic_force - 4,
        pillar_speed - 9.9,
        door_speed - 15.7,
    ]


SIDE_IMPACT = Task(
    "car side impact",
    _car_weight,
    bounds=[(0.5, 1.5)] * 7 + [(0, 1)] * 2 + [(-30, 30)] * 2,
    integrality=[False] * 7 + [True] * 2 + [False] * 2,
    constraints=at_most(0, _car_limits),
    optimum=22.8429692,
    precision=PRECISION,
)


# Gears, a spring and a brake.


def _reducer_weight(x: Vector) -> float:
    """In the face width, the module, the pinion's teeth, and two shafts' lengths and diameters."""
    width, module, teeth, l1, l2, d1, d2 = x.tolist()
    gears = 0.7854 * width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    bores = 1.508 * width * (d1**2 + d2**2)
    shafts = 7.4777 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    return gears - bores + shafts


def _reducer_ratios(x: Vector) -> list[float]:
    width, module, teeth, l1, l2, d1, d2 = x.tolist()
    pinion = module * teeth
    return [
        27 / (width * module * pinion),
        397.5 / (width * pinion**2),
        1.93 * l1**3 / (pinion * d1**4),
        1.93 * l2**3 / (pinion * d2**4),
        math.sqrt((745 * l1 / pinion) ** 2 + 16.9e6) / (110 * d1**3),
        math.sqrt((745 * l2 / pinion) ** 2 + 157.5e6) / (85 * d2**3),
        pinion / 40,
        5 * module / width,
        width / (12 * module),
        (1.5 * d1 + 1.9) / l1,
        (1.1 * d2 + 1.9) / l2,
    ]


SPEED_REDUCER = Task(
    "speed reducer",
    _reducer_weight,
    bounds=[(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.8, 8.3), (2.9, 3.9), (5.0, 5.5)],
    integrality=[False, False, True, False, False, False, False],
    constraints=at_most(1, _reducer_ratios),
    optimum=2996.348164968528,
    precision=PRECISION,
)


def _ratio_error(x: Vector) -> float:
    first, second, third, fourth = x.tolist()
    return (1 / 6.931 - first * second / (third * fourth)) ** 2


GEAR_TRAIN = Task(
    "gear train",
    _ratio_error,
    bounds=[(12, 60)] * 4,
    integrality=True,
    optimum=2.700857148886513e-12,
    precision=1e-12,  # the next best value is 2.3e-11
)

# fmt: off
WIRES = (  # diameters in inches
    0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018, 0.02, 0.023, 0.025,
    0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.08, 0.092, 0.105, 0.12, 0.135, 0.148,
    0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5,
)
# fmt: on


def _spring_volume(x: Vector) -> float:
    coils, diameter, gauge = x.tolist()
    return math.pi**2 * diameter * WIRES[int(gauge)] ** 2 * (coils + 2) / 4


def _spring_limits(x: Vector) -> list[float]:
    """The preload is 300 lb and the largest load 1,000 lb."""
    coils, diameter, gauge = x.tolist()
    wire = WIRES[int(gauge)]
    index = diameter / wire
    wahl_factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stress = 8 * 1000 * wahl_factor * diameter / (math.pi * wire**3)
    stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
    free_length = 1000 / stiffness + 1.05 * (coils + 2) * wire
    return [
        stress / 189_000 - 1,
        free_length - 14,
        0.2 - wire,
        3 - index,
        300 / stiffness - 6,
        1.25 - 700 / stiffness,
    ]


COIL_SPRING = Task(
    "coil spring",
    _spring_volume,
    bounds=[(1, 70), (0.6, 3), (0, len(WIRES) - 1)],
    integrality=[True, False, True],
    constraints=at_most(0, _spring_limits),
    optimum=2.6585591659696,
    precision=PRECISION,
)


def _brake_mass(x: Vector) -> float:
    inner, outer, thickness, _, surfaces = x.tolist()
    return math.pi * (outer**2 - inner**2) * thickness * (surfaces + 1) * 7.8e-6


def _brake_limits(x: Vector) -> list[float]:
    """Lengths are in millimetres, and the shaft turns 250 times a minute."""
    inner, outer, thickness, force, surfaces = x.tolist()
    turning = 250 * math.pi / 30
    friction_radius = 2 / 3 * (outer**3 - inner**3) / (outer**2 - inner**2) / 1000
    pressure = force / (math.pi * (outer**2 - inner**2))
    sliding_speed = turning * friction_radius
    torque = 0.5 * force * surfaces * friction_radius
    stopping_time = 55 * turning / (torque + 3)
    return [
        20 - (outer - inner),
        (surfaces + 1) * (thickness + 0.5) - 30,
        pressure - 1,
        pressure * sliding_speed - 10,
        sliding_speed - 10,
        stopping_time - 15,
        1.5 * 40 - torque,
    ]


CLUTCH_BRAKE = Task(
    "clutch brake",
    _brake_mass,
    bounds=[(60, 80), (90, 110), (1, 3), (0, 1000), (2, 9)],
    integrality=True,
    constraints=at_most(0, _brake_limits),
    optimum=0.313656610534405,
    precision=PRECISION,
)

MODULES = (1.75, 2.0, 2.25, 2.5, 2.75, 3.0)  # millimetres


def _planetary_error(x: Vector) -> float:
    """The largest error of the first, the second and the reverse gear's ratio, from six numbers of teeth."""
    n1, n2, n3, n4, _, n6 = x[:6].tolist()
    first = n6 / n4
    second = n6 * (n1 * n3 + n2 * n4) / (n1 * n3 * (n6 - n4))
    reverse = -n2 * n6 / (n1 * n3)
    return max(abs(first - 3.11), abs(second - 1.84), abs(reverse + 3.11))


def _planetary_limits(x: Vector) -> list[float]:
    n1, n2, n3, n4, n5, n6, planets, first_module, second_module = x.tolist()
    m1, m3 = MODULES[int(first_module)], MODULES[int(second_module)]
    spacing = math.sin(math.pi / planets)
    outer_arm, inner_arm = n6 - n3, n4 + n5
    cosine = (outer_arm**2 + inner_arm**2 - (n3 + n5) ** 2) / (2 * outer_arm * inner_arm or math.nan)
    if not abs(cosine) <= 1:  # the planets can't meet
        return [math.nan] * 10
    angle = 2 * math.pi / planets - math.acos(cosine)
    return [
        m3 * (n6 + 2.5) - 220,
        m1 * (n1 + 2 * n2 + 2) - 220,
        m3 * (n4 + 2 * n5 + 2) - 220,
        abs(m1 * (n1 + n2) - m3 * outer_arm) - m1 - m3,
        n2 + 2.5 - (n1 + n2) * spacing,
        n3 + 2.5 - outer_arm * spacing,
        n5 + 2.5 - inner_arm * spacing,
        (n3 + n5 + 2.5) ** 2 - outer_arm**2 - inner_arm**2 + 2 * outer_arm * inner_arm * math.cos(angle),
        n4 + 2 * n5 + 5 - n6,
        n4 + 2 * n3 + 5 - n6,
    ]


def _teeth_left_over(x: Vector) -> float:
    return (x[5] - x[3]) % x[6]


PLANETARY_GEARS = Task(
    "planetary gears",
    _planetary_error,
    bounds=[(17, 96), (14, 54), (14, 51), (17, 46), (14, 51), (48, 124), (3, 5), (0, 5), (0, 5)],
    integrality=True,
    constraints=[at_most(0, _planetary_limits), NonlinearConstraint(_teeth_left_over, 0, 0)],
    optimum=0.52325,  # by enumeration. The published best is 0.525769
    precision=PRECISION,
)


# Chemical plants, in which the integers choose or count the units.


def _flow_sheet_cost(x: Vector) -> float:
    return 5 * (x[0] - 0.5) ** 2 - 0.7 * x[2] + 0.8


def _flow_sheet_limit(x: Vector) -> list[float]:
    return [-math.exp(x[0] - 0.2) - x[1]]


FLOW_SHEET = Task(
    "flow sheet",
    _flow_sheet_cost,
    bounds=[(0.2, 1), (-2.22554, -1), (0, 1)],
    integrality=[False, False, True],
    constraints=[at_most(0, _flow_sheet_limit), LinearConstraint([[0, 1, 1.1], [1, 0, -1]], ub=[-1, 0.2])],
    optimum=1.076543083332263,
    precision=PRECISION,
)


def _synthesis_cost(x: Vector) -> float:
    x1, x2, x3, y1, y2, y3, y4 = x.tolist()
    units = (y1 - 1) ** 2 + (y2 - 2) ** 2 + (y3 - 1) ** 2 - math.log(y4 + 1)
    return units + (x1 - 1) ** 2 + (x2 - 2) ** 2 + (x3 - 3) ** 2


def _synthesis_limits(x: Vector) -> list[float]:
    x1, x2, x3, _, y2, y3, _ = (x**2).tolist()
    return [x1 + x2 + x3 + y3 - 5.5, x2 + y2 - 1.64, x3 + y3 - 4.25, x3 + y2 - 4.64]


SYNTHESIS_ROWS = [
    [1, 1, 1, 1, 1, 1, 0],
    [1, 0, 0, 1, 0, 0, 0],
    [0, 1, 0, 0, 1, 0, 0],
    [0, 0, 1, 0, 0, 1, 0],
    [1, 0, 0, 0, 0, 0, 1],
]
PROCESS_SYNTHESIS = Task(
    "process synthesis",
    _synthesis_cost,
    bounds=[(0, 1.2), (0, 1.8), (0, 2.5)] + [(0, 1)] * 4,
    integrality=[False] * 3 + [True] * 4,
    constraints=[at_most(0, _synthesis_limits), LinearConstraint(SYNTHESIS_ROWS, ub=[5, 1.2, 1.8, 2.5, 1.2])],
    optimum=4.579582402,
    precision=PRECISION,
)


def _reactors_cost(x: Vector) -> float:
    _, _, volume_1, volume_2, built_1, built_2, feed = x.tolist()
    return 7.5 * built_1 + 5.5 * built_2 + 7 * volume_1 + 6 * volume_2 + 5 * feed


def _reactors_output(x: Vector) -> list[float]:
    """Of both reactors, and of those that are built."""
    feed_1, feed_2, volume_1, volume_2, built_1, built_2, _ = x.tolist()
    product_1 = 0.9 * (1 - math.exp(-0.5 * volume_1)) * feed_1
    product_2 = 0.8 * (1 - math.exp(-0.4 * volume_2)) * feed_2
    return [product_1 + product_2, built_1 * product_1 + built_2 * product_2]


REACTOR_BALANCES = [[0, 0, 0, 0, 1, 1, 0], [1, 1, 0, 0, 0, 0, -1]]  # one is built, and the feed is split
ONLY_IF_BUILT = [
    [1, 0, 0, 0, -20, 0, 0],
    [0, 1, 0, 0, 0, -20, 0],
    [0, 0, 1, 0, -10, 0, 0],
    [0, 0, 0, 1, 0, -10, 0],
]
TWO_REACTORS = Task(
    "two reactors",
    _reactors_cost,
    bounds=[(0, 20), (0, 20), (0, 10), (0, 10), (0, 1), (0, 1), (0, 40)],
    integrality=[False] * 4 + [True, True, False],
    constraints=[
        NonlinearConstraint(_reactors_output, 10, 10),
        LinearConstraint(REACTOR_BALANCES, [1, 0], [1, 0]),
        LinearConstraint(ONLY_IF_BUILT, ub=0),
    ],
    optimum=99.238463653,
    precision=1e-4,
    constraint_tolerance=1e-4,  # the published optimum uses it
)

# For each of two products, in each of three stages:
SIZE_FACTORS = ((2, 3, 4), (4, 6, 3))
HOURS = ((8, 20, 8), (16, 4, 4))


def _plant_cost(x: Vector) -> float:
    units, volumes = x[:3], x[3:6]
    return 250 * float(units @ volumes**0.6)


def _plant_ratios(x: Vector) -> list[float]:
    units, volumes, cycles, batches = x[:3].tolist(), x[3:6].tolist(), x[6:8].tolist(), x[8:].tolist()
    hours = 40_000 * cycles[0] / batches[0] + 20_000 * cycles[1] / batches[1]
    ratios = [hours / 6000]
    for stage in range(3):
        needed = sum(SIZE_FACTORS[product][stage] * batches[product] for product in range(2))
        ratios.append(needed / volumes[stage])
        ratios += [HOURS[product][stage] / (units[stage] * cycles[product]) for product in range(2)]
    return ratios


BATCH_PLANT = Task(
    "batch plant",
    _plant_cost,
    bounds=[(1, 3)] * 3 + [(250, 2500)] * 3 + [(6, 20), (4, 16), (40, 700), (10, 450)],
    integrality=[True] * 3 + [False] * 7,
    constraints=at_most(1, _plant_ratios),
    optimum=53638.942722,
    precision=PRECISION,
)


PROBLEMS = [
    PRESSURE_VESSEL,
    SPEED_REDUCER,
    GEAR_TRAIN,
    COIL_SPRING,
    CLUTCH_BRAKE,
    PLANETARY_GEARS,
    CONCRETE_BEAM,
    SIDE_IMPACT,
    FLOW_SHEET,
    PROCESS_SYNTHESIS,
    TWO_REACTORS,
    BATCH_PLANT,
]
