"""The minimax cubic beside SciPy's HiGHS, the automatic fit beside scikit-learn, and its growth with the marks."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer
from scipy.optimize import linprog
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from harness import Bench, Row

Floats = NDArray[np.float64]
HEADER = "id,latitude,longitude,ellipsoidal_height,sea_level_height"


def write_marks(path: Path, count: int) -> None:
    """Simulated marks 4 km apart on average: waves of 20 to 600 km about 45 m, and 15 mm of noise."""
    rng = np.random.default_rng(count)
    side = 0.036 * np.sqrt(count)
    north, east = rng.uniform(-side / 2, side / 2, (2, count))
    undulation = 45 + rng.normal(0, 0.015, count)
    waves = np.random.default_rng(0)
    for length in np.geomspace(0.18, 5.4, 40):
        direction, phase = waves.uniform(0, 2 * np.pi, 2)
        along = north * np.cos(direction) + east * np.sin(direction)
        undulation += 0.03 * length**1.5 * np.sin(2 * np.pi * along / length + phase)
    height = rng.uniform(100, 900, count)
    table = np.c_[np.arange(count), 48 + north, 15 + 1.5 * east, height, height - undulation]
    np.savetxt(path, table, fmt="M%d,%.9f,%.9f,%.4f,%.4f", header=HEADER, comments="")


def read_marks(path: Path) -> tuple[Floats, Floats, Floats]:
    """Latitudes, longitudes and undulations."""
    latitude, longitude, ellipsoidal, sea_level = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 3, 4)).T
    return latitude, longitude, ellipsoidal - sea_level


def minimax(bench: Bench) -> Row:
    """The whole command against the peer's solve alone. Both must reach the same bound."""
    control = bench.scratch / "minimax.csv"
    write_marks(control, 200_000)
    own = bench.best([bench.undula, "fit", control, "--trend", "cubic", "--norm", "chebyshev", "--out", "minimax"])

    *place, undulation = read_marks(control)
    north, east = (2 * (angle - angle.mean()) / np.ptp(angle) for angle in place)
    terms = np.array([north**i * east**j for i in range(4) for j in range(4 - i)]).T
    one = np.ones((len(undulation), 1))
    matrix, limits = np.block([[terms, -one], [-terms, -one]]), np.r_[undulation, -undulation]
    start = time.perf_counter()
    peer = linprog([0] * 10 + [1], matrix, limits, bounds=(None, None), method="highs")
    seconds = time.perf_counter() - start
    bound = json.loads((bench.scratch / "minimax/run.json").read_text())["geoid"]["minimax_bound"]
    if abs(bound - peer.fun) > 1e-6:
        sys.exit(f"the minimax bound is {bound}, and HiGHS finds {peer.fun}")
    return Row("Minimax cubic on 200,000 marks", own.wall, own.peak_mb, "HiGHS, the solve alone", seconds, "20")


def automatic(bench: Bench, norway: Path) -> Row:
    """The whole command against one Gaussian process fit to what the same grid leaves."""
    control, grid = norway / "control.csv", norway / "egm2008.gtx"
    own = bench.best([bench.undula, "fit", control, "--reference", grid, "--out", "automatic"])

    latitude, longitude, undulation = read_marks(control)
    shift = Transformer.from_pipeline(f"+proj=vgridshift +grids={grid}")
    remainder = shift.transform(longitude, latitude, undulation)[2]
    kilometres = 111.2 * np.c_[latitude, (longitude - longitude.mean()) * np.cos(np.radians(latitude))]
    process = GaussianProcessRegressor(ConstantKernel() * Matern(30.0, nu=1.5) + WhiteKernel(0.1), normalize_y=True)
    start = time.perf_counter()
    process.fit(kilometres, remainder)
    seconds = time.perf_counter() - start
    return Row("Automatic fit on Norway", own.wall, own.peak_mb, "one scikit-learn Gaussian process", seconds, "5")


def growth(bench: Bench) -> Row:
    """Ten times the marks, over ten times the area."""
    timings = []
    for count in (10_000, 100_000):
        write_marks(bench.scratch / "growth.csv", count)
        timings.append(bench.once([bench.undula, "fit", "growth.csv", "--out", f"growth-{count}"]))
    small, large = timings
    work = "Automatic fit on 100,000 simulated marks"
    return Row(work, large.wall, large.peak_mb, "10,000 marks", small.wall, "0.067, in 2,000 MB")


def run(bench: Bench) -> list[Row]:
    """The row on Norway needs the reference data."""
    measured = [automatic(bench, bench.reference / "levelling/norway")] if bench.reference else []
    return [minimax(bench), *measured, growth(bench)]
