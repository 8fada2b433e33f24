"""Polls that are served in the middle of a job. The soak and the rude runs send thousands more."""

from itertools import pairwise

import pytest

from host_tests.harness.intruder import Intruder
from host_tests.harness.station import Station, io_frames

ESTABLISHED = 3


def test_a_poll_is_answered_between_two_messages_of_one_read():
    station = Station().start()
    for attribute, value in ((13, 4), (18, 8), (15, 0x04)):
        station.set(0x40, 1, attribute, value)
    station.connect()
    answers = []
    for pauses in range(8):
        station.board.uarts[0]._arrived.extend(b"A\rB")
        Intruder(station).poll(io_frames(bytes(9), 9), pauses)
        answers.append(bytes(station.board.can.collect()[:3]))
        station.device_sends(b"\r")
        rest = [station.poll(bytes(9))[:3] for _ in range(3)]
        assert [each for each in [answers[-1], *rest] if each[0]] == [b"\2A\r", b"\2B\r"]
    assert set(answers) == {bytes(3), b"\2A\r"}


def test_a_poll_of_one_frame_gets_a_message_from_the_round_after_it_came():
    station = Station().start()
    for attribute, value in ((13, 4), (18, 4), (15, 0x04)):
        station.set(0x40, 1, attribute, value)
    station.connect()
    station.application.ports[0].framer.feed(b"A\rB\r", 0, 4)
    can, responder, answers = station.board.can, station.gateway._responder, []
    for _ in range(3):  # with no job between
        can.deliver(0x42D, bytes(5), 5)
        responder.serve()
        answers.append(bytes(can.collect()[:3]))
    assert answers == [bytes(3), b"\2A\r", b"\2B\r"]


@pytest.mark.parametrize("settings", [{}, {51: 1}], ids=["cleared", "replaced"])
def test_a_message_that_was_laid_out_and_then_dropped_is_not_shown(settings):
    station = Station().start()
    for attribute, value in ((13, 4), (18, 4), (15, 0x04)):
        station.set(0x40, 1, attribute, value)
    for attribute, value in settings.items():
        station.set(0x64, 1, attribute, value)
    station.connect().device_sends(b"A\r")
    if not settings:
        station.set(0x40, 1, 11, 0)  # Receive Count
    station.device_sends(b"B\r")
    assert [station.poll(bytes(5))[:3] for _ in range(2)] == [b"\2B\r", bytes(3)]


def test_only_one_poll_gets_into_a_job():
    station = Station("cdn127").start().connect()
    can, gateway, answered = station.board.can, station.gateway, []

    def job(now_ms):
        for _ in range(3):
            can.deliver(0x42D, b"\0", 1)
            station.application.give_way(now_ms)
            answered.append(can.collect() is not None)

    gateway.jobs[:] = [job] * len(gateway.jobs)
    gateway.step()
    assert answered == [True, False, False]
    gateway.jobs[:] = [lambda _: None] * len(gateway.jobs)
    station.settle()
    assert len(station.take(0x3C5)) == 2


def test_the_watchdog_starts_from_the_poll_and_not_from_the_slow_job_that_it_met():
    station = Station("instrument").start().connect(rate_ms=10)
    station.poll(b"\0")
    board, cutter = station.board, station.application.ports[0].framer
    feed = cutter.feed

    def slow_feed(*arguments):
        feed(*arguments)
        board.now_ms += 32
        board.can.deliver(0x42D, b"\0", 1)

    cutter.feed = slow_feed
    board.uarts[0]._arrived.extend(b"12.5\r")
    station.wait(38)
    assert len(station.take(0x3C5)) == 1
    assert station.get_int(5, 2, 1) == ESTABLISHED


def test_a_collection_behind_a_poll_does_not_shorten_the_inhibit_time():
    station = Station("jdc4").start().connect().allocate(0x50)
    station.set(5, 4, 17, b"\x14\0")
    station.set(5, 4, 9, b"\0\0")
    board, application, produced_ms = station.board, station.application, []
    station.wait(50)
    board.collect = lambda: setattr(board, "now_ms", board.now_ms + 10)
    produce = application.produce
    application.produce = lambda running: produced_ms.append(board.now_ms) or produce(running)
    station.gateway._upkeep.garbage = 16
    application.unannounced = True
    Intruder(station).poll(io_frames(bytes(station.consumed_size), station.consumed_size), 0)
    for _ in range(45):
        application.unannounced = True
        station.wait(1)
    assert [later - earlier for earlier, later in pairwise(produced_ms)] == [20, 20]
