"""Orders of steps in which the long campaign has found a fault."""

import threading

from campaign.programs import source_of
from campaign.tab import Tab


def test_a_run_that_was_saved_over_is_offered_though_another_tab_saves_first(server, path):
    def run_and_save(tab, answer):
        server.execution(tab.run(0)["request_id"])
        return tab.save(lambda: answer)

    server.write_notebook(path, source_of("mine"))
    first = Tab(server, path, threading.Lock())
    assert run_and_save(first, "Cancel")
    server.write_notebook(path, source_of("theirs"))
    second = Tab(server, path, threading.Lock())
    server.write_notebook(path, source_of("theirs"), "1")
    # The server leaves the file to a tab that has begun a save, also if that is cancelled.
    assert not run_and_save(second, "Cancel")
    assert not first.save(lambda: "Reload")
    assert first.save(lambda: "Overwrite")
    second.leave()

    server.get(f"jobs/{server.get('jobs')['jobs'][0]['id']}?written=1")
    assert [each["code"] for each in Tab(server, path, threading.Lock()).offered] == [
        source_of("mine")
    ]
