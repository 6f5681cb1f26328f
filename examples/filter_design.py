"""Size an active low-pass filter to a specification, and pick a design that can be built.

The filter is a Sallen-Key stage. Its cut-off should be near 1 kHz, with little noise and small
capacitors. Resistors vary by 1% and capacitors by 3%.

Usage: python filter_design.py [evaluations]
"""

import sys

import numpy as np

import skmoo

E12 = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]
NANOFARADS = skmoo.Ordinal([round(value * 10**decade, 1) for decade in (0, 1) for value in E12])
KILOOHMS = skmoo.Real(1, 100, log=True)
TOLERANCES = {"r1": "1%", "r2": "1%", "c1": "3%", "c2": "3%"}
RANGES = {"cutoff": (920, 1080), "peaking": (None, 0.5), "rejection": (39, None)}  # Hz, dB, dB
HERTZ = np.geomspace(10, 1e5, 2001)


def simulate(p: dict[str, float]) -> dict[str, float]:
    s, resistance = 2e-6j * np.pi * HERTZ, p["r1"] + p["r2"]
    response = 1 / (1 + s * resistance * p["c2"] + s**2 * p["r1"] * p["r2"] * p["c1"] * p["c2"])
    gain = 20 * np.log10(np.abs(response))
    falling = slice(gain.argmax(), None)
    return {
        "noise": 4.07 * resistance**0.5,  # nV per root Hz
        "capacitance": p["c1"] + p["c2"],
        "cutoff": np.interp(3, -gain[falling], HERTZ[falling]),
        "peaking": gain.max(),
        "rejection": -np.interp(1e4, HERTZ, gain),
    }


def true_yield(p: dict[str, float]) -> float:
    """Simulate builds, which a slow simulator could not afford."""
    rng, spreads = np.random.default_rng(0), [float(TOLERANCES[name][:-1]) / 100 for name in p]
    factors = 1 + rng.uniform(-1, 1, (300, len(p))) * spreads
    builds = (simulate(dict(zip(p, own * [*p.values()], strict=True))) for own in factors)
    ranges = {name: (low or -np.inf, high or np.inf) for name, (low, high) in RANGES.items()}
    return np.mean([all(a <= b[name] <= z for name, (a, z) in ranges.items()) for b in builds])


opt = skmoo.ParetoOptimizer(
    {"r1": KILOOHMS, "r2": KILOOHMS, "c1": NANOFARADS, "c2": NANOFARADS},
    directions={"noise": "min", "capacitance": "min"},
    constraints=RANGES,
    max_evals=int(sys.argv[1]) if len(sys.argv) > 1 else 100,
    random_state=0,
)
opt.fit(simulate).summary()

print()
choices = {"The balanced design": opt.choose(), "One to build": opt.choose(tolerances=TOLERANCES)}
for title, trial in choices.items():
    (estimate,) = opt.estimate_yield(trial.x, TOLERANCES)
    print(f"{title}: " + ", ".join(f"{name} = {value:.3g}" for name, value in trial.x.items()))
    print(f"  Its estimated yield is {estimate:.0%}, and its true yield {true_yield(trial.x):.0%}.")
