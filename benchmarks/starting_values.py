"""How often the starting values lead to the optimum: `python -m benchmarks.starting_values`.

Each seeded survey is adjusted from nothing and judged against its simulated truth. The time is
the processor's, for the starting values alone.
"""

import argparse
import time
from collections import Counter
from contextlib import suppress

from processing.errors import Refusal
from processing.network import Survey
from processing.network.indexing import index_survey
from processing.network.numerics import numerics
from processing.network.start import approximate
from tests.processing.network.start.families import FAMILIES
from tests.processing.network.start.oracle import OPTIMUM, OUTCOMES, outcome

COLUMNS = ("Family", "Surveys", "Optimum", "Said ambiguous", "Refused", "Silently wrong", "ms each")


def processor_seconds(survey: Survey) -> float:
    network = index_survey(survey)
    with numerics(), suppress(Refusal):
        began = time.process_time()
        approximate(network)
    return time.process_time() - began


def table_row(family: str, seeds: range, *, list_seeds: bool) -> str:
    counts: Counter[str] = Counter()
    seconds = 0.0
    for seed in seeds:
        scene, survey = FAMILIES[family](seed)
        seconds += processor_seconds(survey)
        found = outcome(scene, survey)
        counts[found] += 1
        if list_seeds and found != OPTIMUM:
            print(family, seed, found, flush=True)
    cells = [family, len(seeds), *(counts[name] for name in OUTCOMES)]
    return " | ".join([*map(str, cells), f"{1000 * seconds / len(seeds):.0f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"any of {', '.join(FAMILIES)}; default: all")
    parser.add_argument("--count", type=int, default=200, help="surveys of each family")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--list", action="store_true", help="name each seed that is not solved")
    arguments = parser.parse_args()
    if unknown := set(arguments.families) - set(FAMILIES):
        parser.error(f"no such family: {', '.join(sorted(unknown))}")
    seeds = range(arguments.first, arguments.first + arguments.count)
    print(f"| {' | '.join(COLUMNS)} |\n|{'---|' * len(COLUMNS)}")
    for family in arguments.families or FAMILIES:
        print(f"| {table_row(family, seeds, list_seeds=arguments.list)} |", flush=True)


if __name__ == "__main__":
    main()
