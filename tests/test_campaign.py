"""A short run of the campaign. `benchmarks/long_campaign.py` does the long one."""

import resource
from contextlib import closing

import pytest
from campaign.campaign import WEIGHTS, Campaign


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="Needs Linux")
def test_no_mix_of_steps_harms_the_file(tmp_path):
    with closing(Campaign(tmp_path, seed=1)) as campaign:
        campaign.play(400)
    assert campaign.counts.keys() >= WEIGHTS.keys()
    assert campaign.counts["runs found whole in the file"]
