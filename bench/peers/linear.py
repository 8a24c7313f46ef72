"""A linear fit, stopped as early as the goal allows.

With params.calibrate, it finds the best loss, and for each library the fastest solver at the loosest tolerance that
comes within the goal of it. That search is not timed; the race then runs what it found.
"""

import math
import time
import warnings

from harness import data, params, report, timed
from linear_models import fitter, load, objective_of

warnings.simplefilter("ignore")
TOLERANCES = [10 ** (-half / 2) for half in range(4, 21)]
# On many rows, an evenly spaced sample first rules out the solvers that take this many times the best one's time.
SAMPLE_ROWS = 200_000
HOPELESS = 2


def loosest(attempt, place, patience):
    """The place of the loosest tolerance that reaches the goal, and its time. It gives up on a miss that took too long."""
    missed, found = -1, None
    while missed < place < len(TOLERANCES):
        excess, seconds = attempt(TOLERANCES[place])
        if excess <= data["goal"]:
            found, place = (place, seconds), place - 1
        elif found or seconds > patience:
            break
        else:
            # The excess goes as the square of the tolerance, so each place should take a tenth off it.
            missed, place = place, place + min(4, math.ceil(math.log10(excess / data["goal"])))
    return found


def search(table, y, starts, slack):
    """The best loss, and (the tolerance's place, seconds) by library and solver, for those within slack of the fastest."""
    best = objective_of(fitter("scikit-learn")(table, y, data["solvers"]["scikit-learn"][0], 1e-9), y)
    found = {}
    for library, solvers in starts.items():
        fit, own, patience = fitter(library), {}, float("inf")
        for solver, start in solvers.items():

            def attempt(tol):
                started = time.perf_counter()
                fitted = fit(table, y, solver, tol)
                seconds = time.perf_counter() - started
                return objective_of(fitted, y) - best, seconds

            if outcome := loosest(attempt, start, patience):
                own[solver], patience = outcome, min(patience, slack * outcome[1])
        found[library] = {solver: outcome for solver, outcome in own.items() if outcome[1] <= patience}
    return best, found


def calibrate(table, y):
    starts = {library: dict.fromkeys(solvers, 3) for library, solvers in data["solvers"].items()}
    if (stride := len(y) // SAMPLE_ROWS) > 2:
        sample = table[::stride].copy()
        # A level that the sample lacks would make its Hessian singular.
        for name in data["categories"]:
            sample[name] = sample[name].cat.remove_unused_categories()
        _, found = search(sample, y[::stride].copy(), starts, HOPELESS)
        starts = {library: {solver: own[solver][0] for solver in own} or starts[library] for library, own in found.items()}
    best, found = search(table, y, starts, 1)
    chosen = {library: {"solver": solver, "tol": TOLERANCES[own[solver][0]]} for library, own in found.items() for solver in own}
    report(bestLoss=best, **chosen)


table, y = load()
if params.get("calibrate"):
    calibrate(table, y)
elif chosen := data.get(params["library"]):
    fit = fitter(params["library"])
    with timed():
        fitted = fit(table, y, chosen["solver"], chosen["tol"])
    excess = objective_of(fitted, y) - data["bestLoss"]
    report(quality={"excessLoss": excess}, note=f"{chosen['solver']}, tolerance {chosen['tol']:.0e}")
else:
    report(note="no solver reached the goal")
