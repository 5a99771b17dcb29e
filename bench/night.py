"""A whole simulated national night, and a tenth of one, stage by stage."""

import json
import shutil

from harness import Bench, Row

# The network has about three vectors for each station.
NIGHT = {"rinex": 1000, "stations": 33_340, "marks": 30_000, "points": 10_000_000}


def night(bench: Bench, share: int) -> tuple[dict[str, float], float]:
    """Seconds for each stage, for the whole and for an unchanged rerun; and the peak megabytes."""
    sizes = [word for name, count in NIGHT.items() for word in (f"--{name}", str(count // share))]
    bench.once([bench.undula, "simulate", "--out", "night", "--hours", "24", *sizes])
    whole = bench.once([bench.undula, "run", "night/campaign.toml"])
    stages = json.loads((bench.scratch / "night/out/run.json").read_text())["stages"]
    seconds = {stage["name"]: stage["seconds"] for stage in stages if stage["seconds"] > 0.05}
    seconds["whole run"] = whole.wall
    seconds["unchanged rerun"] = bench.once([bench.undula, "run", "night/campaign.toml"]).wall
    shutil.rmtree(bench.scratch / "night")
    return seconds, whole.peak_mb


def rerun(bench: Bench, hours: int) -> Row:
    """Short files are the hard case, since they leave the least to save."""
    bench.once([bench.undula, "simulate", "--out", "again", "--rinex", "200", "--hours", str(hours)])
    first = bench.once([bench.undula, "run", "again/campaign.toml"])
    again = bench.best([bench.undula, "run", "again/campaign.toml"])
    shutil.rmtree(bench.scratch / "again")
    work = f"An unchanged rerun on 200 RINEX files of {hours} h"
    return Row(work, again.wall, again.peak_mb, "the first run", first.wall, "20")


def run(bench: Bench) -> list[Row]:
    """The peer is the tenth, so 0.1 means that time grows as the job does."""
    (tenth, tenth_mb), (whole, whole_mb) = night(bench, 10), night(bench, 1)
    peer = f"a tenth of it ({tenth_mb:.0f} MB)"
    rows = [
        Row(f"A national night: {name}", seconds, whole_mb, peer, tenth[name], "0.1")
        for name, seconds in whole.items()
        if name in tenth
    ]
    return [*rows, rerun(bench, 24), rerun(bench, 1)]
