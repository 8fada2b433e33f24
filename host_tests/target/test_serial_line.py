"""Line errors, handshake lines and RS-485, at the pins."""

import pytest

from host_tests.target.streams import (
    BAUD_RATE,
    EIGHT_DATA_BITS,
    ERROR_BITS,
    EXTENDED_BAUD_RATE,
    FLOW_CONTROL,
    NOTHING,
    PARITY,
    STATUS_ENABLE,
    configure,
    short_string,
)

PARITY_ERROR, OVERFLOW, FRAMING_ERROR = 0x04, 0x10, 0x20
FOUR_WIRE = 23


def start(gateway, stream=None, extras=None):
    scanner = configure(gateway.boot(), {STATUS_ENABLE: 1} | (stream or {}), extras)
    scanner.start_polling(epr_ms=0)
    return scanner


def receive(gateway, data=b"", **errors):
    """The error bits and the message of the next response."""
    gateway.uart().inject(data, **errors)
    gateway.board.run_us(len(data) * gateway.uart().char_us + 5_000)
    response = gateway.scanner.poll(NOTHING)
    return response[0] & ERROR_BITS, response[2 : 2 + response[1]]


def test_a_framing_error_reaches_the_status_byte(deploy):
    gateway = deploy("cdn066")
    start(gateway)
    assert receive(gateway, b"A") == (0, b"A")
    assert receive(gateway, b"B", framing_error=True)[0] == FRAMING_ERROR


def test_a_parity_error_in_seven_bits_reaches_the_status_byte(deploy):
    gateway = deploy("cdn066")
    start(gateway, {PARITY: 1})
    assert receive(gateway, b"\x41") == (0, b"A")
    assert receive(gateway, b"\xc1")[0] == PARITY_ERROR


def test_a_parity_error_in_eight_bits_reaches_the_status_byte(deploy):
    gateway = deploy("cdn066")
    start(gateway, {PARITY: 2}, {EIGHT_DATA_BITS: 1}).poll(short_string(b"\x80\x81"))
    assert receive(gateway, b"\xc1") == (0, b"\xc1")
    assert gateway.uart().sent_words == [0x080, 0x181]
    assert receive(gateway, b"\xc1", parity_error=True)[0] == PARITY_ERROR


def test_an_overrun_reaches_the_status_byte_and_reception_goes_on(deploy):
    gateway = deploy("cdn066")
    start(gateway)
    board, uart = gateway.board, gateway.uart()
    uart.inject(b"ABC")
    board.stall_us(3.5 * uart.char_us)
    assert uart.lost == 2
    assert receive(gateway) == (OVERFLOW, b"A")
    assert receive(gateway, b"DE")[1] == b"DE"


def test_an_overrun_that_leaves_no_byte_behind_is_flagged_and_costs_no_more(deploy):
    gateway = deploy("cdn066")
    start(gateway, extras={EXTENDED_BAUD_RATE: (115_200).to_bytes(4, "little")})
    uart = gateway.uart()
    uart.overrun_next_read()
    assert receive(gateway, b"A") == (OVERFLOW, b"A")
    assert receive(gateway, bytes(range(60)))[1] == bytes(range(60))
    assert uart.lost == 1


@pytest.mark.parametrize("parity", [0, 2], ids=["none", "odd"])
def test_a_break_is_flagged_and_is_not_data(deploy, parity):
    gateway = deploy("cdn066")
    start(gateway, {PARITY: parity}, {EIGHT_DATA_BITS: 1})
    gateway.uart().inject_break(20_000)
    gateway.board.run_us(20_000)
    assert receive(gateway, b"47\x0011") == (FRAMING_ERROR, b"47\x0011")


def test_cts_holds_output_back_and_rts_holds_input_back(deploy):
    gateway = deploy("cdn066")
    gateway.set("cts1", 0)
    start(gateway, {FLOW_CONTROL: 2, BAUD_RATE: 6}).poll(short_string(b"label"))
    board, uart = gateway.board, gateway.uart()
    assert gateway.get("rts1")
    uart.inject(bytes(range(80)))
    board.run_us(50_000)
    assert (uart.sent, gateway.get("rts1")) == (b"", 0)
    gateway.set("cts1", 1)
    assert [receive(gateway), receive(gateway)] == [
        (0, bytes(range(64))),
        (0, bytes(range(64, 80))),
    ]
    assert (uart.sent, gateway.get("rts1")) == (b"label", 1)


@pytest.mark.parametrize("baud", [1200, 19_200, 115_200])
def test_two_wire_rs485_lets_go_in_time_and_drops_its_echo(deploy, baud):
    gateway = deploy("cdn067")
    scanner = start(gateway, extras={EXTENDED_BAUD_RATE: baud.to_bytes(4, "little")})
    board, uart, enable = gateway.board, gateway.uart(), gateway.pin("de1")
    uart.echo = lambda: enable.level
    saved_us = board.now_us + 500_000  # a save stalls the loop, which can leave a gap in a message
    while board.now_us < saved_us:
        scanner.poll(NOTHING)
        board.run_us(20_000)
    # Lengths that end the message at many points of the loop, and of the next poll.
    for length in (1, 2, 9) if baud == 1200 else range(1, 65, 3):
        enable.changes.clear()
        uart.take()
        message = bytes(range(length))
        scanner.poll(short_string(message))
        deadline_us = board.now_us + (length + 2) * uart.char_us + 10_000
        while len(enable.changes) < 2 and board.now_us < deadline_us:
            assert scanner.poll(NOTHING)[1] == 0
        assert uart.sent == message
        (on_us, _), (off_us, _) = enable.changes
        assert on_us <= uart.sent_times_us[0] - uart.char_us
        assert 0 <= off_us - uart.sent_times_us[-1] < uart.char_us
        assert receive(gateway, b"ok") == (0, b"ok")


def test_a_reply_that_starts_as_we_let_go_is_received(deploy):
    gateway = deploy("cdn067")
    scanner = start(gateway, {BAUD_RATE: 6})
    board, uart = gateway.board, gateway.uart()
    uart.echo = lambda: gateway.get("de1")
    scanner.poll(short_string(b"a long question, which outlasts the response\r"))
    assert board.run_until(lambda: uart.sent.endswith(b"\r"))
    for _ in range(500):
        if not gateway.get("de1"):
            break
        board.run_us(1)
    assert receive(gateway, b"ok") == (0, b"ok")


def test_four_wire_rs485_keeps_driving_and_listening(deploy):
    gateway = deploy("cdn067")
    scanner = start(gateway, {FOUR_WIRE: 1})
    assert gateway.get("de1")
    gateway.pin("de1").changes.clear()
    scanner.poll(short_string(b"sent meanwhile"))
    assert receive(gateway, b"received meanwhile") == (0, b"received meanwhile")
    assert (gateway.uart().sent, gateway.pin("de1").changes) == (b"sent meanwhile", [])
