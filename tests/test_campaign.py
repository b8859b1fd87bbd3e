"""A short run of the campaign. `benchmarks/long_campaign.py` does the long one."""

import resource
from contextlib import closing

import pytest
from campaign.campaign import ANSWERS, WEIGHTS, Campaign


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="Needs Linux")
def test_no_mix_of_steps_harms_the_file(tmp_path):
    with closing(Campaign(tmp_path, seed=1)) as campaign:
        campaign.play(400)
    found = ("runs found whole in the file", "runs offered back", "runs restored")
    assert campaign.counts.keys() >= {*WEIGHTS, *ANSWERS, *found}
