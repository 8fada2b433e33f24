import pytest

from dngate.kernels import add_wrapping
from host_tests.harness.station import Station, io_frames

GET_VENDOR = b"\0\x0e\1\1\1"


def test_a_flood_of_requests_is_shed_and_the_poll_behind_it_is_served():
    station = Station().start().connect()
    can = station.board.can
    for _ in range(53):
        can.deliver(0x42C, GET_VENDOR, 5)
    assert station.poll(bytes(65)) == bytes(65)
    assert len(station.take(0x42B)) == 0
    assert station.get_int(0x64, 1, 9) == 53


def test_a_short_burst_of_requests_and_one_behind_a_long_backlog_are_served():
    station = Station().start().connect()
    for _ in range(12):
        station.board.can.deliver(0x42C, GET_VENDOR, 5)
    station.settle()
    assert len(station.take(0x42B)) == 12
    for _ in range(3):
        for _ in range(4):
            station.board.can.deliver(0x42C, GET_VENDOR, 5)
        for _ in range(20):
            station.board.can.deliver(0x42D, bytes(8), 8)
        station.settle()
        assert len(station.take(0x42B)) == 4
        station.get(1, 1, 1)


def test_a_poll_overtakes_the_requests_before_it_and_they_keep_their_order():
    station = Station().start().connect()
    can = station.board.can
    for attribute, fragment in enumerate(io_frames(bytes(65), 65)):
        can.deliver(0x42C, bytes([0, 0x0E, 1, 1, attribute % 3 + 1]), 5)
        can.deliver(0x42D, fragment, len(fragment))
    station.settle()
    assert [can_id for can_id, _ in station.sent] == [0x3C5] * 10 + [0x42B] * 10
    assert [frame[2] for frame in station.take(0x42B)] == [59, 12, 1] * 3 + [59]


def test_a_flood_of_first_fragments_leaves_the_jobs_their_turns():
    station = Station().start().connect()
    station.set(0x40, 1, 4, b"\1A")
    station.board.uarts[0].from_device.append(0x42)
    for _ in range(3):
        station.board.tick()
    for _ in range(100):
        for _ in range(2):
            station.board.can.deliver(0x42D, bytes(8), 8)
        station.gateway.step()
    assert station.application.ports[0].bytes_in == 1


def test_garbage_is_collected_behind_a_poll_response_or_else_in_time():
    station = Station().start().connect()
    board = station.board
    board.collections = 0
    for _ in range(14):
        station.set(3, 1, 4, 0)
    assert board.collections == 0
    station.poll(b"\0")
    station.poll(b"\0")
    assert board.collections == 1
    for _ in range(32):
        station.set(3, 1, 4, 0)
    assert board.collections == 2


@pytest.mark.parametrize(
    ("is_polled", "order"), [(False, "send, send, collect"), (True, "collect, send, send")]
)
def test_a_collection_never_comes_between_the_fragments_of_a_response(is_polled, order):
    station = Station().start().connect()
    for _ in range(14):
        station.set(3, 1, 4, 0)
    board, events = station.board, []
    board.can.is_polled = is_polled
    board.can.send = lambda: events.append("send")
    board.collect = lambda: events.append("collect")
    station.poll(b"\0")
    assert ", ".join(events) == order


def test_with_a_polled_controller_a_request_waits_for_the_end_of_a_poll_but_not_for_ever():
    station = Station().start().connect()
    station.board.can.is_polled = True
    can, gateway = station.board.can, station.gateway
    for ending, wait_ms in ((b"\x81\0", 0), (None, 101)):
        can.deliver(0x42D, bytes(8), 8)
        can.deliver(0x42C, b"\0\x0e\1\1\1", 5)
        gateway.run(20)
        assert can.collect() is None
        if ending:
            can.deliver(0x42D, ending, 2)
        station.board.now_ms += wait_ms
        station.settle()
        assert station.take()[-1] == (0x42B, b"\0\x8e\x3b\0")


def test_a_save_waits_for_a_poll_but_not_for_ever():
    station = Station().start().connect()
    station.wait(500)
    store = station.board.store
    for pad, polls in ((0x41, 2), (0x42, 0)):
        before = store.load()
        station.set(0x40, 1, 17, pad)
        station.wait(300)
        assert store.load() == before
        for _ in range(polls):
            station.poll(b"\0")
            station.wait(3)
        station.wait(0 if polls else 200)
        assert store.load() != before


def test_the_time_since_the_last_byte_stops_at_a_day_and_survives_the_clock_wrapping():
    station = Station().start()
    station.device_sends(b"A")
    for _ in range(30):
        station.board.now_ms = (station.board.now_ms + 2 * 86_400_000) % 2**30
        station.wait(2)
        assert station.get_int(0x64, 1, 25) == 86_400_000


def test_counters_wrap_as_small_integers():
    assert add_wrapping(2**30 - 2, 5) == 3


def test_the_bus_off_count_stops_at_255():
    station = Station().start()
    station.set(3, 1, 3, 1)
    station.application.node.devicenet.bus_off_count = 254
    for _ in range(2):
        station.board.can.is_bus_off = True
        station.settle()
        assert station.come_online().allocate(1).get(3, 1, 4) == b"\xff"
