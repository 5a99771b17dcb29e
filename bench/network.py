"""Vector networks from CSV to Parquet with all sigmas, beside CHOLMOD's solution without sigmas."""

import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import Delaunay

from harness import Bench, Row

Floats = NDArray[np.float64]
TERMS = {"cxx": (0, 0), "cxy": (0, 1), "cxz": (0, 2), "cyy": (1, 1), "cyz": (1, 2), "czz": (2, 2)}


def write_network(stations: int, folder: Path) -> None:
    """Random places 3 km apart, triangulated, which gives three vectors for each. One in a hundred is fixed.

    The rows are in random order, which is the hardest for the cache.
    """
    rng = np.random.default_rng(1)
    plane = rng.uniform(-0.5, 0.5, (stations, 2)) * 3e3 * np.sqrt(stations)
    starts, neighbours = Delaunay(plane).vertex_neighbor_vertices
    ends = np.column_stack([np.repeat(np.arange(stations), np.diff(starts)), neighbours])
    start, end = rng.permutation(ends[ends[:, 0] < ends[:, 1]]).T
    tangent = np.array([[-0.33, 0.94, 0.0], [-0.69, -0.24, 0.68]])
    up = np.cross(tangent[0], tangent[1]) * 6.37e6 + plane @ tangent
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    truth = up * (6.367e6 + rng.uniform(0, 300, (stations, 1)))
    delta = truth[end] - truth[start]
    sigma = 0.003 + 0.3e-6 * np.linalg.norm(delta, axis=1)
    # Heights are twice as uncertain as positions.
    root = sigma[:, None, None] * (np.eye(3) + up[end, :, None] * up[end, None, :])
    delta += (root @ rng.standard_normal((len(delta), 3, 1)))[:, :, 0]
    covariance = root @ root
    ids = pl.select(pl.format("S{}", pl.int_range(stations))).to_series()
    columns = {name: delta[:, axis].round(4) for axis, name in enumerate(["dx", "dy", "dz"])}
    columns |= {name: covariance[:, i, j].round(12) for name, (i, j) in TERMS.items()}
    pl.DataFrame({"from": ids.gather(start), "to": ids.gather(end), **columns}).write_csv(folder / "vectors.csv")
    fixed = pl.DataFrame(truth.round(4), schema=["x", "y", "z"]).insert_column(0, ids.alias("id"))
    fixed.gather_every(100).write_csv(folder / "fixed.csv")


def peer(vectors_file: str, fixed_file: str, stations_file: str) -> None:
    """Prints the seconds that CHOLMOD takes to order, factor and solve, once the normal equations stand."""
    from sksparse.cholmod import cholesky

    vectors, fixed, found = pl.read_csv(vectors_file), pl.read_csv(fixed_file), pl.read_parquet(stations_file)
    ids = pl.Enum(found["id"])
    start, end = (vectors[name].cast(ids).to_physical().to_numpy() for name in ("from", "to"))
    count, rows = vectors.height, np.arange(vectors.height)
    signs = sparse.csr_matrix((np.repeat([1.0, -1.0], count), (np.tile(rows, 2), np.concatenate([end, start]))))
    is_new = ~found["id"].is_in(fixed["id"].to_list()).to_numpy()
    covariance: Floats = np.empty((count, 3, 3))
    for name, (i, j) in TERMS.items():
        covariance[:, i, j] = covariance[:, j, i] = vectors[name].to_numpy()
    weight = sparse.bsr_matrix((np.linalg.inv(covariance), rows, np.arange(count + 1))).tocsr()
    design = sparse.kron(signs[:, is_new], sparse.identity(3), format="csr")
    # Undula's positions are the starting ones, so the corrections say how far the two programs differ.
    misclosure = vectors.select("dx", "dy", "dz").to_numpy() - signs @ found.select("x", "y", "z").to_numpy()
    normal, side = (design.T @ weight @ design).tocsc(), design.T @ (weight @ misclosure.ravel())
    began = time.perf_counter()
    corrections = cholesky(normal)(side)
    seconds = time.perf_counter() - began
    if np.abs(corrections).max() > 1e-5:
        sys.exit(f"Undula and CHOLMOD differ by {np.abs(corrections).max()} m")
    print(seconds)


def run(bench: Bench) -> list[Row]:
    """The whole command, with every table and the report. Rejecting a vector costs a second solution."""
    adjust: list[str | Path] = [bench.undula, "adjust", "vectors.csv", "--fixed", "fixed.csv", "--out", "out"]
    write_network(100_000, bench.scratch)
    rejecting, keeping = bench.best(adjust), bench.best([*adjust, "--no-rejection"])
    cholmod = [sys.executable, __file__, "vectors.csv", "fixed.csv", "out/stations.parquet"]
    seconds = min(float(bench.once(cholmod).stdout) for _ in range(bench.repeats))
    write_network(1_000_000, bench.scratch)
    million = bench.once(adjust)
    peer, target = "CHOLMOD, the solve alone, without sigmas", "0.5, in 1,500 MB"
    return [
        Row("100,000 stations with all sigmas, nothing rejected", keeping.wall, keeping.peak_mb, peer, seconds, target),
        Row("The same with a round of rejection", rejecting.wall, rejecting.peak_mb, peer, seconds, target),
        Row("A million stations", million.wall, million.peak_mb, "100,000 stations", rejecting.wall, "in 12,000 MB"),
    ]


if __name__ == "__main__":
    peer(*sys.argv[1:])
