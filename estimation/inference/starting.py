"""Where searches for the peak of a likelihood or a posterior begin."""

import numpy as np

from volserve.estimation.inference.conditions import admitted_starts
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.parameters import PHI, SIGMA


def starting_values(problem: Problem) -> list[dict[str, float]]:
    """The typical values, then one departure at a time; phi and sigma depart together. All meet the conditions."""
    plan, design = problem.plan, problem.grid.observations.design
    parameters = plan.free_parameters
    starts = [{parameter.name: parameter.starts[0] for parameter in parameters}]
    if design:
        scaled = [(p, np.array(design.scales[p.name].mean)) for p in parameters if p.name in design.scales]
        starts[0] |= {parameter.name: float(parameter.search_link.inverse(centre)) for parameter, centre in scaled}
    if process := {p.name: p.starts[1] for p in parameters if p in (PHI, SIGMA)}:
        starts.append(starts[0] | process)
    starts += [starts[0] | {p.name: value} for p in parameters if p not in (PHI, SIGMA) for value in p.starts[1:]]
    return admitted_starts(plan, starts) if plan.model.has_conditions else starts
