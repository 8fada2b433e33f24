"""Random polls and serial input under mixed settings, against a plain model of docs/cdn066.md."""

import random

import pytest

from host_tests.harness.station import Station

pytestmark = pytest.mark.long

DELIMITER, PAD = 0x0D, b"."
SIZES = (0, 1, 5, 6, 7, 8, 63, 64)
RECEIVE_OVERFLOW, TRANSMIT_OVERFLOW = 0x10, 0x40


def bits(byte, count):
    return [bool(byte >> bit & 1) for bit in range(count)]


class Receiver:
    def __init__(self, block_mode, size):
        starts, self.strip, self.delimited = bits(block_mode, 3)
        self.starts = starts and self.delimited
        self.size = size
        self.whole, self.part = [], b""
        self.close()

    def waiting(self):
        return len(b"".join(self.whole) + self.part)

    def close(self):
        self.whole += [self.part] if self.part else []
        self.part, self.seen, self.discarding, self.damaged = b"", 0, self.starts, False

    def feed(self, byte):
        """True if the byte overflowed."""
        is_delimiter = self.delimited and byte == DELIMITER
        if is_delimiter and self.starts:
            self.close()
            self.discarding = False
        stored = not self.discarding and not (is_delimiter and self.strip)
        is_oldest_line = self.delimited and not self.starts and not self.whole
        overflowed = stored and (self.damaged or (self.waiting() >= 64 and not is_oldest_line))
        if overflowed and self.delimited:
            self.part, self.damaged = b"", True
        elif stored and not overflowed:
            self.part += bytes([byte])
        self.seen += stored
        if 0 < self.seen == self.size if self.starts else is_delimiter:
            self.close()
        return overflowed

    def take(self):
        if self.whole and self.size:
            piece, rest = self.whole[0][: self.size], self.whole[0][self.size :]
            self.whole[:1] = [rest] if rest else []
            return piece
        if self.delimited and len(self.part) < self.size:
            return b""
        piece, self.part = self.part[: self.size], self.part[self.size :]
        return piece


class Model:
    def __init__(self, manual, settings):
        self.manual, self.size = manual, settings[13]
        bit_0, self.strip_parity, bit_2, self.padded = bits(settings[14], 4)
        self.string, self.pads_first = bit_0 == manual, bit_2 != manual
        receive_number, transmit_number, self.resend, self.handshake = bits(settings[15] >> 3, 4)
        self.receive_number = receive_number or self.handshake
        self.transmit_number = transmit_number or self.handshake
        self.with_status, self.with_clear = settings[21], settings[22]
        self.receiver = Receiver(settings[15], self.size)
        self.message = self.queued = b""
        self.number = self.acknowledge = self.taken = self.left = self.errors = self.fresh = 0
        self.held = False

    def flag(self, error):
        self.errors |= error
        self.fresh |= error if self.with_status else 0

    def drain(self):
        queued, self.queued, self.left = self.queued, b"", self.taken
        return queued

    def consume(self, clear, number, message):
        """Whether the poll is answered."""
        if self.with_clear:
            self.errors &= self.fresh | (clear if self.manual else 0 if clear else 0xFF)
        if self.handshake:
            self.acknowledge, number = divmod(number, 16)
            if not self.acknowledge:
                self.number = int(self.held)
            elif self.acknowledge == self.number:
                self.held = False
            if not number:
                self.taken = self.left = 0
        fits = len(self.queued + message) <= 64
        if not self.transmit_number:
            self.queued += message if fits else b""
            self.flag(0 if fits else TRANSMIT_OVERFLOW)
            return fits or self.manual
        if number != self.taken:
            self.taken, self.queued = number, self.queued + message
        return True

    def produce(self, running):
        piece = self.receiver.take() if running and not self.held else b""
        if piece:
            self.message, self.held = piece, self.handshake
            self.number = self.acknowledge % 15 + 1 if self.handshake else (self.number + 1) % 256
        elif not (self.held or self.resend):
            self.message = b""
        if running:
            self.fresh = 0
        if len(self.queued) <= (0 if self.manual else 64):
            self.left = self.taken
        status = self.errors | (not self.queued) << 1 | (not self.receiver.waiting()) << 3
        number = self.number << 4 | self.left if self.handshake else self.number
        header = [status] * self.with_status + [number] * self.receive_number
        return bytes(header + [len(self.message)] * self.string) + self.field()

    def field(self):
        receiver = self.receiver
        data = bytes(byte & 0x7F for byte in self.message) if self.strip_parity else self.message
        if not self.padded:
            return data.ljust(self.size * self.string, b"\0")
        if self.pads_first:
            return data.rjust(self.size, PAD)
        if receiver.delimited and not receiver.starts and self.message.endswith(b"\r"):
            return data[:-1].ljust(self.size - 1, PAD) + b"\r"
        return data.ljust(self.size, PAD)


def play(dialect, data_format, block_mode, rng):
    settings = {13: rng.choice(SIZES), 14: data_format, 15: block_mode, 18: rng.choice(SIZES)}
    settings.update({17: PAD[0], 21: rng.getrandbits(1), 22: rng.getrandbits(1)})
    station = Station(dialect=dialect).start()
    station.set(0x64, 1, 40, (115_200).to_bytes(4, "little"))
    for attribute, value in settings.items():
        station.set(0x40, 1, attribute, value)
    station.connect()
    model = Model(dialect == "manual", settings)
    number = 0
    for step in range(24):
        if step % 4 == 0:
            data = bytes(rng.choices(b"AB\xc3\x8d\r", k=rng.choice([1, 4, 9, 40])))
            station.device_sends(data)
            station.wait(1 + len(model.queued) // 11)
            assert station.device_got() == model.drain(), settings
            for byte in data:
                model.flag(RECEIVE_OVERFLOW if model.receiver.feed(byte) else 0)
        clear = rng.choice([0x00, 0xFF, 0xEF])
        number = rng.choice([number, rng.randrange(256), model.number << 4 & 0xF0 | number & 15])
        message = rng.randbytes(rng.choice([settings[18], rng.randint(0, settings[18])]))
        header = [clear] * model.with_clear + [number] * model.transmit_number
        outputs = bytes(header + [len(message)] * model.string) + message
        if model.string:
            outputs += b"?" * (settings[18] - len(message))
        if rng.random() < 0.1:
            outputs = b""
        running = bool(outputs) or not station.consumed_size
        answered = not outputs or model.consume(clear, number, message)
        expected = model.produce(running) if answered else None
        assert station.poll(outputs) == expected, (settings, step)


@pytest.mark.parametrize("dialect", ["spec", "manual"])
def test_every_block_mode_with_the_data_formats_in_turn(dialect):
    rng = random.Random(dialect)
    for block_mode in range(128):
        play(dialect, (block_mode + block_mode // 16) % 16, block_mode, rng)


def test_the_receive_number_wraps_from_255_to_0():
    station = Station().start()
    station.set(0x40, 1, 13, 1)
    station.set(0x40, 1, 15, 0x08)
    station.connect()
    for number in [*range(1, 256), 0, 1]:
        station.device_sends(b"A")
        assert station.poll(b"\0") == bytes([number, 1]) + b"A"
