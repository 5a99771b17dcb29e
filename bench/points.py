"""Ten million points from CSV to Parquet, through a grid and through a fitted model.

UNDULA_RELEASE may name the binary of an earlier release, to compare with.
"""

import os
import sys
from pathlib import Path

import numpy as np
import polars as pl

from harness import Bench, Command, Row, Timing

COUNT = 10_000_000


def write_points(marks: pl.DataFrame, folder: Path) -> None:
    """Points in random order, each within about 5 km of a mark. cct gets the same numbers without ids."""
    rng = np.random.default_rng(1)
    near = marks[rng.integers(0, marks.height, COUNT)]
    points = near.select(
        id=pl.format("P{}", pl.int_range(COUNT)),
        latitude=(pl.col("latitude") + rng.uniform(-0.05, 0.05, COUNT)).round(9),
        longitude=(pl.col("longitude") + rng.uniform(-0.1, 0.1, COUNT)).round(9),
        ellipsoidal_height=(pl.col("ellipsoidal_height") + rng.uniform(0, 50, COUNT)).round(4),
    )
    points.write_csv(folder / "many.csv")
    plain = points.select("longitude", "latitude", "ellipsoidal_height")
    plain.write_csv(folder / "many.txt", separator=" ", include_header=False)


def peer(grid: str, points: str, out: str) -> None:
    """What an analyst would write."""
    from pyproj import Transformer

    table = pl.read_csv(points)
    shift = Transformer.from_pipeline(f"+proj=vgridshift +grids={grid}")
    east, north, up = (table[name].to_numpy() for name in ("longitude", "latitude", "ellipsoidal_height"))
    heights = shift.transform(east, north, up)[2]
    table.with_columns(sea_level_height=heights, undulation=up - heights).write_parquet(out)


def beside_release(bench: Bench, release: Path, grid: Path) -> Row:
    """The least user CPU time of each. They take turns, so that a busy spell of the machine falls on both."""
    arguments: Command = ["apply", grid, "many.csv", "--out", "heights.parquet"]
    runs: dict[Path, list[Timing]] = {bench.undula: [], release: []}
    for _ in range(bench.repeats):
        for binary, timings in runs.items():
            timings.append(bench.once([binary, *arguments]))
            (bench.scratch / "heights.parquet").unlink()
    now, then = (min(runs[binary], key=lambda timing: timing.user) for binary in (bench.undula, release))
    return Row("10 million points, user CPU time", now.user, now.peak_mb, "the last release", then.user, "1")


def run(bench: Bench) -> list[Row]:
    """On Norway's marks and EGM2008 if they are at hand, and else on a simulated country."""
    if bench.reference:
        country = "Norway's"
        control, grid = (bench.reference / "levelling/norway" / name for name in ("control.csv", "egm2008.gtx"))
        bench.once([bench.undula, "fit", control, "--reference", grid, "--out", "model"])
    else:
        country = "a simulated country's"
        control, grid = bench.scratch / "control.csv", bench.scratch / "model/geoid.gtx"
        bench.once([bench.undula, "simulate", "--marks", "2300", "--out", "."])
        bench.once([bench.undula, "fit", control, "--grid-format", "gtx", "--out", "model"])
    write_points(pl.read_csv(control), bench.scratch)

    def apply(model: Path | str) -> Timing:
        return bench.best([bench.undula, "apply", model, "many.csv", "--out", "heights.parquet"], "heights.parquet")

    by_grid, by_model = apply(grid), apply("model/model.json")
    script = bench.best([sys.executable, __file__, grid, "many.csv", "peer.parquet"], "peer.parquet")
    cct = bench.once(["cct", "-t", "0", "-o", "cct.txt", "+proj=vgridshift", f"+grids={grid}", "many.txt"])
    work = "10 million points through a grid"
    rows = [
        Row(work, by_grid.wall, by_grid.peak_mb, "cct", cct.wall, "10, in 400 MB"),
        Row(work, by_grid.wall, by_grid.peak_mb, f"polars and pyproj ({script.peak_mb:.0f} MB)", script.wall, "2"),
        Row(f"The same through {country} model", by_model.wall, by_model.peak_mb, "the grid", by_grid.wall, "0.2"),
    ]
    if release := os.environ.get("UNDULA_RELEASE"):
        rows.append(beside_release(bench, Path(release).resolve(), grid))
    return rows


if __name__ == "__main__":
    peer(*sys.argv[1:])
