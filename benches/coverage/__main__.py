"""Prints the tables of docs/regression.md."""

import argparse
import warnings

import fartail as ft
from benches.coverage import by_law, by_measure, laws, rivals

STUDIES = {"laws": by_law, "measures": by_measure, "rivals": rivals}
LAWS = {"held-out": laws.REPORT, "design": laws.DESIGN, "apart": laws.APART}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.coverage", description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--on", choices=LAWS, default="held-out", help="which laws")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="scales the replications")
    arguments = parser.parse_args()
    study = STUDIES[arguments.study]
    sizes = {n: max(round(count * arguments.effort), 1) for n, count in study.SIZES.items()}
    warnings.simplefilter("ignore", ft.TailWarning)
    study.report(LAWS[arguments.on], sizes, arguments.seed)


if __name__ == "__main__":
    main()
