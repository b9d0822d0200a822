"""The reference mechanisms, and seeded sets of unlike cells."""

import json
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int32]

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ROK_BUILD", ROOT / "build")).resolve()
DATA = Path(os.environ.get("ROK_DATA", ROOT.parent / "shared" / "data"))
NAMES = ("geoscf", "cbm4", "saprc99", "geoschem")
DURATION = 900.0
ATOL = 1e-2
# What GEOS-Chem passes, with Rodas3 and the first step that each cell carries.
PRODUCTION_RTOL = 5e-3


@dataclass(frozen=True)
class Cells:
    """One row for each cell. `first_steps` is zero for a cold start."""

    y: Array
    fixed: Array
    k: Array
    first_steps: Array

    def __len__(self) -> int:
        return len(self.y)

    def every(self, stride: int) -> "Cells":
        return Cells(self.y[::stride], self.fixed[::stride], self.k[::stride], self.first_steps[::stride])

    def starting_with(self, steps: Array) -> "Cells":
        return replace(self, first_steps=steps)


@dataclass(frozen=True)
class Result:
    """`blamed` is the species that a failure names, from 0, or -1."""

    y: Array
    next_steps: Array
    failed: NDArray[np.bool_]
    blamed: Integers
    seconds: float
    fallbacks: int = 0
    # Each cell's error, where that of `y` is not the one to match.
    errors: Array | None = None


class Integrator(Protocol):
    def __call__(self, cells: Cells, rtol: float) -> Result: ...


@dataclass(frozen=True)
class Reaction:
    """Species are numbered from 0, the fixed ones last."""

    reactants: list[int]
    net: dict[int, float]
    photolysis: bool


@dataclass(frozen=True)
class Mechanism:
    name: str
    reactions: list[Reaction]
    y0: Array
    fixed: Array
    k: Array
    reference: Array
    # Cells of a real run and their references, where the mechanism has them.
    real: tuple[Cells, Array] | None = None

    @property
    def starts(self) -> tuple[str, ...]:
        return ("own",) if self.real else ("cold", "warm")

    def cells(self, count: int, seed: int = 1) -> Cells:
        """Concentrations times 0.5 to 2 and rates times 0.8 to 1.25, with photolysis off in a random half."""
        if self.real:
            real = self.real[0]
            rows = np.arange(count) % len(real)
            return Cells(real.y[rows], real.fixed[rows], real.k[rows], real.first_steps[rows])
        random = np.random.default_rng(seed)
        y = self.y0 * 2.0 ** random.uniform(-1, 1, (count, len(self.y0)))
        k = self.k * 1.25 ** random.uniform(-1, 1, (count, len(self.k)))
        night = random.permutation(count) % 2 == 0
        k[np.ix_(night, np.array([reaction.photolysis for reaction in self.reactions]))] = 0
        return Cells(y, np.tile(self.fixed, (count, 1)), k, np.zeros(count))


def load(name: str) -> Mechanism:
    data = json.loads((DATA / f"{name}.json").read_text())
    index = {species: i for i, species in enumerate([*data["species"], *data["fixed"]])}
    reactions = [
        Reaction(
            [index[species] for species in entry["reactants"]],
            {index[species]: amount for species, amount in entry["net"].items()},
            "J" in entry.get("law", {}),
        )
        for entry in data["reactions"]
    ]
    if "cells" in data:
        sizes = [len(data["species"]), len(data["fixed"]), len(reactions), 1]
        table = np.fromfile(DATA / f"{name}_cells.f64", "<f8").reshape(len(data["cells"]), -1)
        y, fixed, k, steps, references = np.split(table, np.cumsum(sizes), axis=1)
        real = Cells(y, fixed, k, steps[:, 0]), references
        return Mechanism(name, reactions, y[0], fixed[0], k[0], references[0], real)
    constants = [entry["k"] for entry in data["reactions"]]
    arrays = data["y0"], [*data["fixed"].values()], constants, data["reference"]
    y0, fixed, k, reference = map(np.array, arrays)
    return Mechanism(name, reactions, y0, fixed, k, reference)


def available(wanted: list[str]) -> list[Mechanism]:
    """The mechanisms named, or all. It says so for each whose data is absent."""
    names = wanted or list(NAMES)
    for name in names:
        if not (DATA / f"{name}.json").exists():
            print(f"skipped: {name}.json is not in {DATA} (set ROK_DATA)")
    return [load(name) for name in names if (DATA / f"{name}.json").exists()]


def cell_errors(y: Array, reference: Array) -> Array:
    """For each cell, the RMS of the relative error over the species whose reference is above 1e3."""
    present = reference > 1e3
    with np.errstate(all="ignore"):
        relative = np.where(present, y / np.where(present, reference, 1.0) - 1, 0.0)
        return np.asarray(np.sqrt((relative**2).sum(axis=1) / present.sum(axis=1)))


def products(reaction: Reaction, species: int) -> dict[int, float]:
    """What a notation with reactants and products must list so that the net change comes out."""
    made = dict(reaction.net)
    for reactant in reaction.reactants:
        if reactant < species:
            made[reactant] = made.get(reactant, 0.0) + 1
    return {index: round(amount, 12) for index, amount in made.items() if abs(amount) > 1e-12}
