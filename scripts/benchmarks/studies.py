"""The command line of a script with several studies, each a function of the seeds."""

import argparse


def run_studies(description, studies):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("studies", nargs="*", default=list(studies))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1)
    given = parser.parse_args()
    for study in given.studies:
        print(study, flush=True)
        studies[study](range(given.first_seed, given.first_seed + given.seeds))
