"""Run the benchmarks, each in a process of its own so that its peak memory is its own."""

import argparse
import importlib
import multiprocessing
import pkgutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from benchmarks.harness import Inputs, measure


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("only", nargs="*", help="run the cases whose module.name has one of these")
    parser.add_argument("--surplus", type=Path, help="Parquet frame in kW, for formation")
    parser.add_argument("--load", type=Path, help="Parquet frame, a year of hourly kWh")
    parser.add_argument("--generation", type=Path, help="likewise; goes with --load")
    parser.add_argument("--sites", type=Path, help="Parquet frame of lat and lon for --load")
    options = parser.parse_args()
    if (options.load is None) != (options.generation is None):
        parser.error("--load and --generation go together")
    if options.sites and not options.load:
        parser.error("--sites needs --load and --generation")
    inputs = Inputs(options.surplus, options.load, options.generation, options.sites)

    rows = []
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.name.startswith("bench_"):
            continue
        for case in importlib.import_module(f"benchmarks.{module.name}").CASES:
            name = f"{module.name}.{case.__name__}"
            if not options.only or any(part in name for part in options.only):
                print(name, flush=True)
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    rows.append(process.submit(measure, case, inputs).result())
    if not rows:
        parser.error("no benchmark has such a name")
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.3g}".format, na_rep=""))


if __name__ == "__main__":
    main()
