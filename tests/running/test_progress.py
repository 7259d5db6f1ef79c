"""A long step shows that it is still at work."""

import logging
import time

from scuddo._messages import progress


def test_a_long_step_logs_its_time_until_it_ends(caplog, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.01)
    with caplog.at_level(logging.INFO, "scuddo"):
        with progress.working("Fusing"):
            while len(caplog.messages) < 3:
                time.sleep(0.01)
        logged = list(caplog.messages)
        time.sleep(0.05)
    assert logged[0] == "Fusing"
    assert all(line.startswith("Fusing: ") and line.endswith("s so far") for line in logged[1:])
    assert caplog.messages == logged
