"""NCAR's MICM, from the musica package: its vectorised Rosenbrock solver."""

import importlib.util
import time

import numpy as np
from mechanism import ATOL, DURATION, Cells, Integrator, Mechanism, Result, products


def installed() -> bool:
    return importlib.util.find_spec("musica") is not None


def integrator(mechanism: Mechanism) -> Integrator:
    """Only the solve is timed. MICM has one step size for all cells, so a warm start gives it their median."""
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
    solver = api.MICM(mechanism=description, solver_type=api.SolverType.rosenbrock)

    def integrate(cells: Cells, rtol: float) -> Result:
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
        hints = np.full(len(cells), DURATION / outcome.stats.accepted)
        return Result(y, hints, failed, np.full(len(cells), -1, np.int32), seconds, outcome.stats.number_of_steps)

    return integrate
