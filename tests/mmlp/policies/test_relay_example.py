"""The relay example, over real sockets.

The event loop's clock stands still while there is work, and skips the waits. So the example runs
with its own rate and delays in a few seconds, and the machine's load does not reach the routers.
"""

import asyncio
import math
import selectors

import pytest

import mmlp
from examples import live_relays
from examples.loopback_relays import Overlay, Relay

PHASES = {"healthy": 450, "killed": 750, "restarted": 1500, "slow": 750}
VIA_SINGAPORE = ("Sydney", "Singapore", "London")
VIA_SEATTLE = ("Sydney", "Seattle", "London")


class SkippingSelector(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        if timeout is None:
            return super().select()
        events = super().select(0)
        if not events:
            self.now += timeout
        return events


def run(coroutine):
    selector = SkippingSelector()
    loop = asyncio.SelectorEventLoop(selector)
    loop.time = lambda: selector.now
    errors = []
    loop.set_exception_handler(lambda loop, context: errors.append(context))
    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        result = runner.run(coroutine)
        assert not asyncio.all_tasks(loop)
    assert not errors
    return result


@pytest.fixture(scope="module")
def uploads():
    router = live_relays.new_router("adaptive")
    table = run(live_relays.run_traffic({"adaptive": router}, PHASES))
    assert router.in_flight == 0
    return table


def phase(uploads, name):
    return uploads[uploads["phase"] == name]


def test_over_a_hundred_jobs_are_in_flight_and_all_end(uploads):
    assert list(uploads["request"]) == list(range(sum(PHASES.values())))
    assert uploads["in_flight"][150:].min() >= 100
    assert uploads["failed"].sum() == 0


def test_jobs_leave_the_dead_relay(uploads):
    assert phase(uploads, "healthy")["sent_via_relay"].tail(150).sum() >= 120
    killed = phase(uploads, "killed")
    assert killed["won_via_relay"].sum() == 0
    assert killed["sent_via_relay"].tail(450).sum() <= 45


def test_jobs_come_back_to_the_restarted_relay(uploads):
    restarted = phase(uploads, "restarted").tail(300)
    assert restarted["sent_via_relay"].sum() >= 270
    assert restarted["won_via_relay"].sum() >= 150


def test_jobs_leave_the_slow_relay_although_its_copies_are_cancelled(uploads):
    assert phase(uploads, "slow")["sent_via_relay"].tail(300).sum() <= 100


@pytest.mark.parametrize("dead", [[], ["Singapore"], ["Singapore", "Seattle"], ["London"]])
def test_an_upload_reports_whole_routes_and_cancels_the_loser(dead, monkeypatch):
    reports = []
    carried = []
    forward = Relay._forward

    async def record_forward(relay, request, route):
        stored = await forward(relay, request, route)
        carried.append(tuple(route))
        return stored

    async def upload_once():
        async with Overlay() as overlay:
            for city in dead:
                overlay.relays[city].kill()
            result = await live_relays.upload(live_relays.new_router("adaptive"), overlay, 0)
            await asyncio.sleep(10)  # A copy that was not cancelled would arrive meanwhile.
            return result

    monkeypatch.setattr(mmlp.Job, "routes", (VIA_SINGAPORE, VIA_SEATTLE))
    monkeypatch.setattr(mmlp.Job, "finish", lambda job, times: reports.append(times))
    monkeypatch.setattr(Relay, "_forward", record_forward)
    result = run(upload_once())

    if not dead:
        assert reports[-1] == [result.ms, mmlp.AtLeast(result.ms)]
        assert carried == [VIA_SINGAPORE[1:], VIA_SINGAPORE]
        assert result.winner == VIA_SINGAPORE
    elif dead == ["Singapore"]:
        assert reports[-1] == [math.inf, result.ms]
        assert result.winner == VIA_SEATTLE
    else:
        assert reports[-1] == [math.inf, math.inf]
        assert (result.ms, result.winner) == (live_relays.TIMEOUT_MS, None)


def test_the_command_prints_and_plots_both_policies(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(live_relays, "PHASES", dict.fromkeys(live_relays.PHASES, 20))
    monkeypatch.setattr(live_relays, "WINDOW", 20)
    monkeypatch.setattr(asyncio, "run", run)
    live_relays.main(["--plot", str(tmp_path / "relays.svg")])
    printed = capsys.readouterr().out
    picture = (tmp_path / "relays.svg").read_text()
    for word in [*live_relays.POLICIES, *live_relays.PHASES]:
        assert word in printed
        assert word in picture


@pytest.mark.parametrize(
    ("name", "message"), [("missing/relays.png", "no folder"), ("relays.txt", "must end in")]
)
def test_a_bad_place_for_the_picture_is_refused_before_the_run(name, message, tmp_path, capsys):
    with pytest.raises(SystemExit):
        live_relays.main(["--plot", str(tmp_path / name)])
    assert message in capsys.readouterr().err
