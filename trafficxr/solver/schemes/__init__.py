"""Finite-volume schemes. Each is a module with:

``edges(u, i, stride, courant)``
    The values at the two edges of element ``i``, whose waves cross ``courant`` cells
    in a step.
``rise(u, i, stride)``
    The limited half slope, for the speeds that density carries.
``CFL``, ``MAX_CFL``
    The default Courant number, and the largest that is safe.
``STAGES``
    For each Runge–Kutta stage, a forward Euler step as (its share of the time step,
    the share of the change so far that the next stage starts from, its weight in the
    result). Two stages are taken to be Heun's.
``PREDICTS``
    Whether ``edges`` looks half a step ahead.
``BOUNDED``
    Whether density must stay within its present range.
``LAX_FRIEDRICHS``
    Whether LWR takes the local Lax–Friedrichs flux, and not Godunov's.
``SUBSTEPS``
    Most steps along the road for each step across it.
"""

from trafficxr.solver.schemes import godunov, hancock, paper, weno5

SCHEMES = {"hancock": hancock, "paper": paper, "godunov": godunov, "weno5": weno5}
