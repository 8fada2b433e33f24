import zlib

import pytest

from host_tests.harness.station import Refused, Station

# Stored by release 1.0.0. It must open, whole, in every later release.
FORMAT_1 = bytes.fromhex(
    "01 06 63646e303636"
    "03 01 01 01 05   03 01 02 01 02   40 01 07 01 01   40 01 0f 01 5e   40 01 14 03 024f4b"
    "64 01 28 04 00c20100   64 01 2f 03 020d0a"
    "c97858c6"
)
MINOR_FAULT = 0x0100


def sealed(text):
    body = bytes.fromhex(text)
    return body + zlib.crc32(body).to_bytes(4, "little")


def started_with(record, profile="cdn066", **options):
    station = Station(profile, **{"mac": 99, "rate": 9, **options})
    station.board.store.record = record
    return station.start()


def has_fault(station):
    return bool(station.get_int(1, 1, 5) & MINOR_FAULT)


def test_format_1_opens_whole():
    station = started_with(FORMAT_1)
    assert (station.get(3, 1, 1), station.board.can.bit_rate) == (b"\5", 500_000)
    assert [station.get(0x40, 1, n) for n in (7, 15, 20)] == [b"\1", b"\x5e", b"\2OK"]
    assert station.get(0x64, 1, 47) == b"\2\r\n"
    assert station.board.uarts[0].line == (115200, 0, 1, 0)
    assert not has_fault(station)
    assert station.board.store.saves == 0


def test_only_what_differs_from_the_factory_is_written():
    station = started_with(None)
    station.set(0x40, 1, 16, 3)
    station.set(0x40, 1, 19, b"\2AB")
    station.wait(1000)
    assert station.board.store.record == sealed("01 06 63646e303636 4001100103 40011303024142")


def test_any_flipped_bit_or_cut_gives_factory_settings_and_a_fault():
    damaged = [FORMAT_1[:length] for length in range(0, len(FORMAT_1), 5)]
    for at in range(len(FORMAT_1)):
        damaged.append(FORMAT_1[:at] + bytes([FORMAT_1[at] ^ 1 << at % 8]) + FORMAT_1[at + 1 :])
    for record in damaged:
        station = started_with(record)
        assert (station.get(3, 1, 1), station.get(0x40, 1, 7)) == (b"\x3f", b"\0")
        assert has_fault(station)


def test_the_fault_flashes_red_across_power_cycles_until_the_next_save():
    station = started_with(b"junk", mac=5)
    station.wait(1000)
    station.start()
    seen = set()
    for _ in range(10):
        station.wait(100)
        seen.add((station.board.pins["ms_green"], station.board.pins["ms_red"]))
    assert seen == {(0, 0), (0, 1)}
    station.set(0x40, 1, 16, 3)
    station.wait(1000)
    assert not has_fault(station)
    assert not has_fault(station.start())


def test_a_factory_reset_mends_a_damaged_store():
    station = started_with(b"junk")
    station.request(5, 1, 1, b"\1")
    station.take()
    assert not has_fault(station.start())


def test_a_later_format_is_left_alone():
    record = sealed("02 06 63646e303636 4001100103")
    station = started_with(record, mac=5)
    station.wait(1000)
    assert (station.get(0x40, 1, 16), has_fault(station)) == (b"\r", True)
    assert station.board.store.record == record


@pytest.mark.parametrize(
    "bad_entry", ["40010d0141", "40010d020100", "4001060105", "4001", "40010d05"]
)
def test_a_bad_entry_is_a_fault_but_spares_the_others(bad_entry):
    station = Station(mac=99)
    station.board.uarts[0].lowest_baud = 1200
    station.board.store.record = sealed("01 06 63646e303636 4001100103" + bad_entry)
    station.start()
    assert [station.get(0x40, 1, n) for n in (6, 13, 16)] == [b"\0", b"\x40", b"\3"]
    assert has_fault(station)


def test_entries_for_unknown_or_volatile_attributes_are_passed_over():
    station = started_with(sealed("01 06 63646e303636 7701010101 4002100104 0301040109 4001630101"))
    assert (station.get(3, 1, 4), station.get(0x40, 1, 16)) == (b"\0", b"\r")
    assert not has_fault(station)


def test_another_profile_takes_only_the_address_and_bit_rate():
    station = started_with(FORMAT_1, "cdn067")
    assert [station.get(*path) for path in ((3, 1, 1), (3, 1, 2), (0x40, 1, 7))] == [
        b"\5",
        b"\2",
        b"\0",
    ]
    assert not has_fault(station)


def test_a_store_that_fails_is_a_visible_fault():
    station = started_with(None)
    station.board.store.is_broken = True
    station.set(0x40, 1, 16, 3)
    station.wait(1000)
    assert has_fault(station)
    assert has_fault(station.start())


def test_a_save_that_met_a_low_supply_is_repeated():
    station = started_with(None)
    store = station.board.store

    def refuse(record):
        raise OSError(11)

    store.save = refuse
    station.set(0x40, 1, 16, 3)
    station.wait(1000)
    assert has_fault(station)
    del store.save
    station.wait(1000)
    assert (has_fault(station), store.saves) == (False, 1)


def test_a_slow_store_waits_until_io_ends():
    station = started_with(None).connect()
    store = station.board.store
    store.is_slow = True
    station.set(0x40, 1, 16, 3)
    station.wait(2000)
    assert store.saves == 0
    station.set(0x40, 1, 16, 4)
    station.wait(1000)
    station.request(0x4C, 3, 1, b"\2")
    station.wait(5)
    assert store.saves == 1
    assert station.start().get(0x40, 1, 16) == b"\4"


@pytest.mark.long
def test_a_stream_of_sets_is_slowed_to_spare_the_flash_and_the_last_one_is_kept():
    station = started_with(None)
    for n in range(130):
        station.set(0x40, 1, 16, 100 + n)
        station.wait(260)
    # A hundred at once, then one for each 10 s of the 36 that have passed.
    assert station.board.store.saves == 103
    station.wait(10_000)
    assert station.start().get(0x40, 1, 16) == bytes([229])


@pytest.mark.parametrize(
    ("path", "value"),
    [((0x40, 1, 6), b"\5"), ((0x64, 1, 40), b"\x58\2\0\0"), ((0x64, 1, 41), b"\1")],
)
def test_what_the_uart_cannot_do_is_refused(path, value):
    station = started_with(None)
    station.board.uarts[0].lowest_baud = 1200
    station.board.uarts[0].parities = (0, 1, 2)
    station.set(0x40, 1, 7, 6)
    before = station.get(*path)
    with pytest.raises(Refused) as refusal:
        station.set(*path, value)
    assert refusal.value.args == (0x09, 0xFF)
    assert station.get(*path) == before
