"""With the handshake and flow control, each byte crosses once and in order, whatever is lost."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tests.harness.station import Station, io_frames, io_message

XON, XOFF = 0x11, 0x13
TEXT = bytes(range(0x20, 0x7F))

# name: (Block Mode's framing bits, class 0x64 settings, what surrounds a message on the wire)
FRAMINGS = {
    "stream": (0, {}, (b"", b"")),
    "end kept": (4, {}, (b"", b"\r")),
    "end stripped": (6, {}, (b"", b"\r")),
    "start kept": (5, {}, (b"\r", b"")),
    "start stripped": (7, {}, (b"\r", b"")),
    "CR LF stripped": (2, {47: b"\2\r\n"}, (b"", b"\r\n")),
    "start and end": (0, {46: b"\1\2", 47: b"\2\r\n"}, (b"\2", b"\r\n")),
    "length": (0, {45: b"\x50\0"}, (b"", b"")),
    "gap": (0, {44: b"\5\0"}, (b"", b"")),
}


class Device:
    """Sends as fast as it may, is slow to stop, and now and then stops the gateway."""

    def __init__(self, station, data, hardware, overshoot, rng):
        self.board, self.uart = station.board, station.board.uarts[0]
        self.unsent, self.got = list(data), bytearray()
        self.hardware, self.overshoot, self.rng = hardware, overshoot, rng
        self.stopped = self.stopping = False
        self.allowance = overshoot
        self.board.pins["cts1"] = 1

    def __call__(self):
        while self.uart.to_device:
            byte = self.uart.to_device.popleft()
            if byte in (XON, XOFF):
                self.stopped = byte == XOFF
            else:
                self.got.append(byte)
        if self.hardware:
            self.stopped = not self.board.pins["rts1"]
        if not self.stopped:
            self.allowance = self.overshoot
        if self.rng.random() < (0.2 if self.stopping else 0.02):
            self.stopping = not self.stopping
            if self.hardware:
                self.board.pins["cts1"] = int(not self.stopping)
            else:
                self.uart.from_device.append(XOFF if self.stopping else XON)
        while self.unsent and len(self.uart.from_device) < 2:
            if self.stopped and not self.allowance:
                break
            self.allowance -= self.stopped
            self.uart.from_device.append(self.unsent.pop(0))


class Plc:
    def __init__(self, messages, size):
        self.unsent, self.got, self.size = list(messages), [], size
        self.acknowledge = self.request = 0
        self.message = b""

    def outputs(self):
        header = bytes([self.acknowledge * 16 + self.request, len(self.message)])
        return header + self.message.ljust(self.size, b"\xee")

    def scan(self, inputs):
        status, numbers, length = inputs[:3]
        assert status & 0x74 == 0
        if numbers // 16 != self.acknowledge:
            self.acknowledge = numbers // 16
            self.got.append(inputs[3 : 3 + length])
        if numbers % 16 == self.request and self.unsent:
            self.request = self.request % 15 + 1
            self.message = self.unsent.pop(0)


def lossy_poll(station, outputs, loss, rng):
    for frame in io_frames(outputs, station.consumed_size):
        if rng.random() >= loss / 8:
            station.board.can.deliver(0x42D, frame, len(frame))
        if rng.random() < 0.2:
            station.settle(1)
    station.settle(1)
    frames = station.take(0x3C5)
    return io_message(frames, station.produced_size) if frames and rng.random() >= loss else None


@pytest.mark.parametrize("framing", FRAMINGS)
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(
    dialect=st.sampled_from(["spec", "manual"]),
    hardware=st.booleans(),
    resend=st.booleans(),
    size=st.sampled_from([3, 7, 33, 63, 64]),
    overshoot=st.sampled_from([0, 5, 32]),
    loss=st.sampled_from([0.0, 0.2, 0.6]),
    seed=st.integers(0, 2**32),
)
def test_each_byte_arrives_once_and_in_order(
    framing, dialect, hardware, resend, size, overshoot, loss, seed
):
    rng = random.Random(seed)
    block_mode, extras, (before, after) = FRAMINGS[framing]
    station = Station(dialect=dialect).start()
    values = {6: 6, 10: 1 + hardware, 13: size, 15: 0x40 + 0x20 * resend + block_mode}
    for attribute, value in {**values, 18: size, 21: 1}.items():
        station.set(0x40, 1, attribute, value)
    for attribute, value in extras.items():
        station.set(0x64, 1, attribute, value)
    station.connect()

    def text(longest):
        return bytes(rng.choices(TEXT, k=rng.choice([longest, rng.randint(1, longest)])))

    # Start-delimited alone, what exceeds the maximum is discarded by design.
    starts_only, stripped = before and not after, block_mode & 2
    longest = size - (not stripped) if starts_only else 150
    scans = []
    while sum(map(len, scans)) < 240:
        scans.append(text(longest) if framing != "length" else bytes(rng.choices(TEXT, k=80)))
    framed = [before + scan + after for scan in scans]
    expected = scans if stripped else framed
    last_start = before if starts_only else b""
    device = Device(station, b"".join(framed) + last_start, hardware, overshoot, rng)
    station.each_ms.append(device)
    labels = [text(size) for _ in range(18)]
    plc = Plc(labels, size)
    wanted_in, wanted_out = b"".join(expected), b"".join(labels)

    for _ in range(3000):
        if len(b"".join(plc.got)) >= len(wanted_in) and len(device.got) >= len(wanted_out):
            break
        inputs = None
        for _ in range(rng.randint(1, 3)):  # the scanner polls more often than the PLC scans
            inputs = lossy_poll(station, plc.outputs(), loss, rng) or inputs
            station.wait(rng.choice([0, 1, 2, 2, 2, 25]))
        if inputs:
            plc.scan(inputs)
    station.wait(20)

    assert device.got == wanted_out
    # The manual dialect lets the closing start delimiter out too, after its silence.
    assert b"".join(plc.got) in (wanted_in, wanted_in + last_start)
    if framing not in ("stream", "gap"):
        pieces = [each[at : at + size] for each in expected for at in range(0, len(each), size)]
        assert plc.got[: len(pieces)] == pieces
