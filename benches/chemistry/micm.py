"""NCAR's MICM, from the musica package: its vectorised Rosenbrock solver."""

import importlib.util
import time

import numpy as np
from mechanism import ATOL, DURATION, Cells, Integrator, Mechanism, Result, products

# The usual winner comes first.
METHODS = {"Rodas4": "rosenbrock_dae6", "Rodas3": "rosenbrock_dae4", "Ros3": "rosenbrock"}
# A larger state leaves the cache, and makes more cells take the steps of the stiffest.
STATE_CELLS = 32


def installed() -> bool:
    return importlib.util.find_spec("musica") is not None


def integrators(mechanism: Mechanism) -> dict[str, Integrator]:
    return {name: integrator(mechanism, solver_type) for name, solver_type in METHODS.items()}


def integrator(mechanism: Mechanism, solver_type: str) -> Integrator:
    """Only the solve is timed. MICM has one step size for the cells of a state, and gets their median."""
    import musica.mechanism_configuration as config
    import musica.micm as api

    count = len(mechanism.y0)
    species = [config.Species(name=f"S{i}") for i in range(count)]
    gas = config.Phase(name="gas", species=species)
    reactions = [
        config.UserDefined(
            name=f"R{number}",
            reactants=[species[i] for i in reaction.reactants if i < count],
            products=[(species[i], amount) for i, amount in products(reaction, count).items()],
            gas_phase=gas,
        )
        for number, reaction in enumerate(mechanism.reactions)
    ]
    description = config.Mechanism(name=mechanism.name, species=species, phases=[gas], reactions=reactions)
    solver = api.MICM(mechanism=description, solver_type=getattr(api.SolverType, solver_type))

    def integrate_state(cells: Cells, rtol: float) -> Result:
        parameters = api.RosenbrockSolverParameters(
            relative_tolerance=rtol,
            absolute_tolerances=[ATOL] * count,
            h_start=float(np.median(cells.first_steps)),
            max_number_of_steps=100_000,
        )
        solver.set_solver_parameters(parameters)
        state = solver.create_state(len(cells))
        state.set_conditions(temperatures=[288.0] * len(cells), pressures=[1e5] * len(cells))
        state.set_concentrations({f"S{i}": cells.y[:, i].tolist() for i in range(count)})
        constants = {}
        for number, reaction in enumerate(mechanism.reactions):
            fixed = cells.fixed[:, [i - count for i in reaction.reactants if i >= count]]
            constants[f"USER.R{number}"] = (cells.k[:, number] * fixed.prod(axis=1)).tolist()
        state.set_user_defined_rate_parameters(constants)
        start = time.perf_counter()
        outcome = solver.solve(state, DURATION)
        seconds = time.perf_counter() - start
        final = state.get_concentrations()
        y = np.array([final[f"S{i}"] for i in range(count)]).T
        failed = np.full(len(cells), outcome.state != api.SolverState.Converged)
        hints = np.full(len(cells), DURATION / max(outcome.stats.accepted, 1))
        return Result(y, hints, failed, np.full(len(cells), -1, np.int32), seconds)

    def integrate(cells: Cells, rtol: float) -> Result:
        rows = [slice(first, first + STATE_CELLS) for first in range(0, len(cells), STATE_CELLS)]
        parts = [
            integrate_state(Cells(cells.y[at], cells.fixed[at], cells.k[at], cells.first_steps[at]), rtol)
            for at in rows
        ]
        return Result(
            np.concatenate([part.y for part in parts]),
            np.concatenate([part.next_steps for part in parts]),
            np.concatenate([part.failed for part in parts]),
            np.concatenate([part.blamed for part in parts]),
            sum(part.seconds for part in parts),
        )

    return integrate
