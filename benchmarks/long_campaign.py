"""The long run of `tests/campaign`: seeds of 1,000 steps each, on a new server each.

Even seeds have a journal whose thread is late.

python benchmarks/long_campaign.py [--steps N] [--seed FIRST] [--source CHECKOUT]
    [--without STEP] [--often STEP]
"""

import argparse
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import closing
from pathlib import Path

TESTS = Path(__file__).parent.parent / "tests"
sys.path.insert(0, str(TESTS))

from campaign.campaign import LATE_JOURNAL, WEIGHTS, Campaign  # noqa: E402

STEPS_PER_SEED = 1000

parser = argparse.ArgumentParser()
parser.add_argument("--steps", type=int, default=10_000)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--source", help="another checkout, whose server half is to be tried")
parser.add_argument("--without", action="append", default=[], choices=WEIGHTS)
parser.add_argument("--often", action="append", default=[], choices=WEIGHTS, help="ten times")
arguments = parser.parse_args()
weights = {
    name: weight * (10 if name in arguments.often else 1)
    for name, weight in WEIGHTS.items()
    if name not in arguments.without
}

env = {"PYTHONPATH": f"{arguments.source}:{TESTS / 'support' / 'lean'}"} if arguments.source else {}
counts, reads, failures, start = Counter(), 0, 0, time.monotonic()
for seed, done in enumerate(range(0, arguments.steps, STEPS_PER_SEED), arguments.seed):
    config = "" if seed % 2 else LATE_JOURNAL
    with (
        tempfile.TemporaryDirectory() as home,
        closing(Campaign(Path(home), seed, env, weights, config)) as campaign,
    ):
        try:
            campaign.play(min(STEPS_PER_SEED, arguments.steps - done))
        except Exception as error:
            failures += 1
            print(f"Seed {seed} fails:", "".join(traceback.format_exception(error, limit=-2)))
        counts += campaign.counts
        reads += campaign.witness.reads
steps = sum(counts[name] for name in WEIGHTS)
print(f"{steps:,} steps in {time.monotonic() - start:.0f} s, with {reads:,} reads of the file")
print(", ".join(f"{name} {count:,}" for name, count in counts.most_common()))
sys.exit(f"{failures} seeds failed" if failures else 0)
