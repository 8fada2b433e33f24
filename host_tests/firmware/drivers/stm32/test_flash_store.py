import zlib
from contextlib import nullcontext

import pytest

from host_tests.firmware.drivers.stm32.registers import PowerCut

SECTOR_10, SECTOR_11, SECTOR_BYTES, TAIL = 0xC_0000, 0xE_0000, 0x2_0000, 0x7_F800


def stored(sequence, data):
    """A record as the format's description has it."""
    body = len(data).to_bytes(2, "little") + (0xFFFF - len(data)).to_bytes(2, "little")
    body += sequence.to_bytes(4, "little") + data + bytes(-len(data) % 4)
    return body + zlib.crc32(body).to_bytes(4, "little") + bytes(4)


def put(chip, address, data):
    chip.flash.contents[address : address + len(data)] = data
    chip.flash.cells.bytes[address : address + len(data)] = data


def fill(chip, address, last_sequence):
    """Leaves too little room in the sector for any record."""
    records = [stored(last_sequence - 1, bytes(1008))] * 127
    records += [stored(last_sequence - 1, bytes(976)), stored(last_sequence, b"full")]
    put(chip, address, b"".join(records))


@pytest.fixture
def boot(chip, driver):
    def booted(tail=False):
        chip.flash.power_on()
        module = driver("stm32.store")
        return module.TailStore(2048) if tail else module.SectorStore([10, 11])

    return booted


def test_the_bytes_in_flash_are_as_described(chip, boot):
    store = boot()
    assert store.load() is None
    store.save(b"hello")
    store.save(b"")
    expected = stored(1, b"hello") + stored(2, b"") + b"\xff" * 4
    assert chip.flash.contents[SECTOR_11:].startswith(expected)
    assert (store.load(), chip.flash.erased, chip.flash.regs[0x10]) == (b"", [], 1 << 31)


@pytest.mark.parametrize("tail", [False, True])
def test_records_of_any_size_and_content_survive_a_restart(boot, tail):
    for record in (b"a", b"\xff" * 7, bytes(4), b"\xff" * 1024):
        store = boot(tail)
        assert not store.stalls(len(record))
        store.save(record)
        assert store.load() == boot(tail).load() == record


def test_a_controller_left_unlocked_gets_no_keys(chip, boot):
    store = boot()
    chip.flash.regs[0x10] = 0
    store.save(b"a")
    assert boot().load() == b"a"


def test_a_full_sector_is_left_without_a_stall_and_erased_at_the_next_start(chip, boot):
    fill(chip, SECTOR_10, 500)
    store = boot()
    assert (store.load(), store.stalls(4)) == (b"full", False)
    store.save(b"next")
    assert chip.flash.erased == []
    assert (boot().load(), boot().load(), chip.flash.erased) == (b"next", b"next", [10])


@pytest.mark.parametrize("cut", [0, 1, 5, 6, None])
@pytest.mark.long
def test_when_both_sectors_are_full_a_save_erases_and_a_cut_loses_nothing(chip, boot, cut):
    fill(chip, SECTOR_10, 500)
    store, saves = boot(), 0
    while not store.stalls(8):
        saves += 1
        store.save(bytes([saves]) * 1008)
    assert (saves, chip.flash.erased) == (128, [])
    chip.flash.steps_until_cut = cut
    with nullcontext() if cut is None else pytest.raises(PowerCut):
        store.save(b"12345678")
    assert chip.flash.erased == [10]
    assert boot().load() == (b"12345678" if cut in (6, None) else b"\x80" * 1008)


@pytest.mark.parametrize("tail", [False, True])
@pytest.mark.parametrize("old", [None, b"old"])
def test_a_cut_at_each_word_leaves_the_old_record_or_the_new(chip, boot, tail, old):
    if old:
        boot(tail).save(old)
    for words in range(6):
        store = boot(tail)
        chip.flash.steps_until_cut = words
        with pytest.raises(PowerCut):
            store.save(b"new one")
        assert boot(tail).load() == (b"new one" if words == 5 else old)
    boot(tail).save(b"later")
    assert boot(tail).load() == b"later"


@pytest.mark.parametrize("offset", range(16))
@pytest.mark.parametrize("sector", [SECTOR_10, SECTOR_11])
def test_damage_to_the_newest_record_is_reported_until_a_save(chip, boot, sector, offset):
    newest = bytearray(stored(2, b"new"))
    newest[offset] ^= 0x10
    put(chip, sector, stored(1, b"old") + newest)
    with pytest.raises(OSError):
        boot().load()
    store = boot()
    store.save(b"mended")
    assert store.load() == boot().load() == b"mended"


def test_damage_to_an_older_records_data_does_no_harm(chip, boot):
    put(chip, SECTOR_10, stored(1, b"old").replace(b"old", b"odd") + stored(2, b"new"))
    assert boot().load() == b"new"


def test_a_record_that_claims_to_reach_past_the_end_is_damage(chip, boot):
    put(chip, TAIL, b"\x00\x10\xff\xef")
    with pytest.raises(OSError):
        boot(tail=True).load()


def test_sectors_full_of_something_else_are_reported_and_then_used(chip, boot):
    put(chip, SECTOR_10, bytes(2 * SECTOR_BYTES))
    store = boot()
    with pytest.raises(OSError):
        store.load()
    store.save(b"ours")
    assert boot().load() == b"ours"


def test_stray_bits_ahead_of_the_log_are_not_written_over(chip, boot):
    put(chip, SECTOR_10, stored(1, b"old") + b"\xff" * 9 + b"\x7f")
    boot().save(b"new")
    assert boot().load() == b"new"


def test_failed_writes_are_reported_and_never_cost_the_last_good_record(chip, boot):
    store = boot()
    store.save(b"good")
    chip.flash.stuck = True
    for _ in range(4):
        with pytest.raises(OSError):
            store.save(b"lost")
    assert (store.load(), set(chip.flash.erased)) == (b"good", {10})
    chip.flash.stuck = False
    store.save(b"better")
    assert boot().load() == b"better"


def test_a_full_tail_hands_over_to_a_file_for_good(chip, boot, tmp_path):
    store = boot(tail=True)
    store.save(bytes(1024))
    usual_interval_ms = store.sustained_interval_ms
    assert (store.stalls(992), store.stalls(993)) == (False, True)
    store.save(b"x" * 993)
    assert store.sustained_interval_ms > 100 * usual_interval_ms
    store = boot(tail=True)
    assert (store.load(), store.stalls(1)) == (b"x" * 993, True)
    store.save(b"y")
    assert (boot(tail=True).load(), (tmp_path / "settings.bin").read_bytes()) == (b"y", b"y")
    assert chip.flash.erased == []


def test_an_image_that_reaches_into_the_tail_is_left_alone(chip, boot):
    put(chip, TAIL, b"\x70\x47" * 100)
    before = bytes(chip.flash.contents)
    boot(tail=True).save(b"settings")
    assert (boot(tail=True).load(), chip.flash.contents) == (b"settings", before)


@pytest.fixture
def watched(chip, open_board):
    """A board has been opened, which turns the voltage detector on."""
    open_board()


@pytest.mark.usefixtures("watched")
@pytest.mark.parametrize("tail", [False, True])
@pytest.mark.parametrize("words", range(6))
def test_a_falling_supply_ends_a_save_at_once_and_the_log_goes_on(chip, boot, tail, words):
    store = boot(tail)
    store.save(b"old")
    chip.flash.steps_until_cut = 100
    chip.memory.after_access = lambda: chip.sag(100 - chip.flash.steps_until_cut >= words)
    with pytest.raises(OSError) as refusal:
        store.save(b"new one")
    assert (refusal.value.args, 100 - chip.flash.steps_until_cut) == ((11,), words)
    assert (store.load(), boot(tail).load(), store.stalls(5)) == (b"old", b"old", False)
    chip.memory.after_access = chip.settle
    chip.sag(False)
    store.save(b"later")
    assert (boot(tail).load(), chip.flash.erased) == (b"later", [])


@pytest.mark.usefixtures("watched")
def test_a_low_supply_allows_no_erase_and_no_file(chip, boot, tmp_path):
    fill(chip, SECTOR_10, 500)
    put(chip, SECTOR_11, stored(1, b"stale"))
    chip.sag()
    store = boot()
    for each in (store, boot(tail=True)):
        with pytest.raises(OSError):
            each.save(bytes(2048))
    assert (store.load(), chip.flash.erased, list(tmp_path.iterdir())) == (b"full", [], [])
    chip.sag(False)
    store.save(b"next")
    assert (store.load(), chip.flash.erased) == (b"next", [11])
