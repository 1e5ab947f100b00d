import signal
import threading

import pytest

from daq.results.live.preemption import Preemption


@pytest.fixture
def events():
    handler = signal.getsignal(signal.SIGINT)
    yield []
    signal.signal(signal.SIGINT, handler)


def test_urgent_work_comes_in_the_midst_of_slow_work_which_then_goes_on(events):
    preemption = Preemption(lambda: events.append("urgent"))
    asker = threading.Thread(target=preemption.request)
    with preemption.allowed():
        events.append("begun")
        asker.start()
        asker.join()
        events.append("ended")
    assert events == ["begun", "urgent", "ended"]


def test_a_request_at_another_time_waits_for_the_next_slow_work(events):
    preemption = Preemption(lambda: events.append("urgent"))
    preemption.request()
    events.append("undisturbed")
    with preemption.allowed():
        events.append("slow")
    assert events == ["undisturbed", "urgent", "slow"]


def test_a_request_during_urgent_work_follows_it(events):
    def urgent():
        events.append("begun")
        if len(events) == 1:
            preemption.request()
        events.append("ended")

    preemption = Preemption(urgent)
    with preemption.allowed():
        preemption.request()
        events.append("slow")
    assert events == ["begun", "ended", "begun", "ended", "slow"]
