"""Measure Sluice beside its peers. `make bench` builds what this needs; docs/benchmarks.md has the method."""

import argparse
import statistics
import tempfile
from collections import defaultdict
from pathlib import Path

import chart
import measures
from rig import BIN

MEASURES = {
    measure.__name__: measure
    for measure in [
        measures.peers,
        measures.latency,
        measures.model,
        measures.search,
        measures.tenfold,
        measures.extremes,
    ]
}


def main() -> None:
    """Print the median and range of each figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=MEASURES, action="append")
    args = parser.parse_args()
    for name in args.only or MEASURES:
        print(f"{name}: {MEASURES[name].__doc__}", flush=True)
        results: dict[str, list[float]] = defaultdict(list)
        for _ in range(1 if name == "extremes" else args.rounds):
            with tempfile.TemporaryDirectory() as scratch:
                for figure, value in MEASURES[name](Path(scratch)).items():
                    results[figure].append(value)
        for figure, values in results.items():
            print(
                f"  {figure:34} {statistics.median(values):10.3f}  ({min(values):.3f} to {max(values):.3f})",
                flush=True,
            )
        if name == "peers":
            (BIN / "peers.svg").write_text(chart.draw(results))


if __name__ == "__main__":
    main()
