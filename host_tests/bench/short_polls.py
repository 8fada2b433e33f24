"""Polls of one frame in each profile. Nothing warns of them, so each may meet any job."""

import random

from dngate_tools.emulator.gateway import Gateway
from dngate_tools.sim.ident import ReadOnlyController, Tag
from host_tests.bench.emulated import FAST_LINE, SAVING_US, require, turnaround_us
from host_tests.target.streams import (
    BAUD_RATE,
    BLOCK_MODE,
    DIAGNOSTICS,
    ERROR_BITS,
    HANDSHAKE,
    PARITY,
    STREAM,
    configure_channel,
)

CONFIGURATION, TAG_READER = 0x40, 0x41
FASTEST_ORIGINAL_BAUD = 6  # 19,200
NO_POLL_UPDATE = 0x04
END_DELIMITER = 47


class ShortPolls:
    """A subclass configures the gateway, and makes and checks one exchange."""

    PROFILE = ""

    def __init__(self, image):
        self.gateway = gateway = Gateway.deploy(image, self.PROFILE).boot()
        self.board, self.scanner = gateway.board, gateway.scanner
        self.random = random.Random(6)
        self.scanner.allocate()
        self.configure()
        self.wait(SAVING_US)
        self.scanner.start_polling(250)
        require(self.scanner.consumed_size <= 8, "the poll is not short")

    def wait(self, duration_us):
        with self.board.slowed(10):
            self.board.run_us(duration_us)

    def turnarounds_us(self, polls):
        times_us = []
        for number in range(1, polls + 1):
            self.exchange(number)
            times_us.append(turnaround_us(self.scanner.last_poll))
        self.check(polls)
        return times_us

    def pause(self):
        self.board.run_us(self.random.uniform(500, 3000))

    def check(self, polls):
        """After the last exchange."""


class Cdn066(ShortPolls):
    """Numbered messages of six bytes, one each way in every poll, at 115,200 baud."""

    PROFILE = "cdn066"

    def configure(self):
        for attribute, value in ((13, 6), (18, 6), (BLOCK_MODE, 0x1C)):
            self.scanner.set(STREAM, 1, attribute, value)
        for attribute, value in FAST_LINE.items():
            self.scanner.set(DIAGNOSTICS, 1, attribute, value)
        self._sent, self._received = [], []

    def exchange(self, number):
        self._sent.append(b"%05d\r" % number)
        self.gateway.uart().inject(self._sent[-1])
        self.pause()
        inputs = self.scanner.poll(bytes([number % 256, 6]) + self._sent[-1])
        if inputs[1]:
            self._received.append(inputs[2:])

    def check(self, polls):
        self.board.run_us(5000)
        require(self._received == self._sent[: len(self._received)], "inputs differ")
        require(len(self._received) > 0.9 * polls, "messages did not arrive")
        require(self.gateway.uart().sent == b"".join(self._sent), "outputs differ")


class Cdn066Reader(ShortPolls):
    """A barcode reader at 115,200 baud, 7E1, on the handshake: 4 bytes of outputs, 67 of inputs.

    Its codes have up to 62 characters, and end with CR LF. The PLC sends it a byte now and then.
    """

    PROFILE = "cdn066"

    def configure(self):
        for attribute, value in {**HANDSHAKE, PARITY: 1, 18: 1}.items():
            self.scanner.set(STREAM, 1, attribute, value)
        for attribute, value in {**FAST_LINE, END_DELIMITER: b"\2\r\n"}.items():
            self.scanner.set(DIAGNOSTICS, 1, attribute, value)
        self._sent, self._received, self._acknowledge = [], [], 0

    def exchange(self, number):
        uart = self.gateway.uart()
        if len(self._sent) - len(self._received) < 3:
            self._sent.append(b"%0*d\r\n" % (self.random.randrange(4, 63), number))
            uart.inject(bytes(byte | byte.bit_count() % 2 << 7 for byte in self._sent[-1]))
        self.pause()
        numbers = self._acknowledge << 4 | number // 4 % 15 + 1
        status, numbers, length, *data = self.scanner.poll(bytes([0, numbers, 1]) + b"T")
        require(not status & ERROR_BITS, f"status errors {status:02X}")
        if numbers >> 4 not in (0, self._acknowledge):
            self._acknowledge = numbers >> 4
            self._received.append(bytes(each & 0x7F for each in data[:length]))

    def check(self, polls):
        require(self._received == self._sent[: len(self._received)], "inputs differ")
        require(len(self._received) > 0.5 * polls, "messages did not arrive")


class Jdc4(ShortPolls):
    """One channel with records of four bytes, one each way in every poll, at 115,200 baud."""

    PROFILE = "jdc4"

    def configure(self):
        for channel in (1, 2, 3, 4):
            configure_channel(self.scanner, channel, 4 if channel == 1 else 0)
        self._sent, self._received = [], []

    def exchange(self, number):
        record = b"%03d\r" % (number % 1000)
        self._sent.append(record)
        self.gateway.uart().inject(record)
        self.pause()
        inputs = self.scanner.poll(bytes([0, number % 256, 0, 4]) + record)
        require(not inputs[1] & 0x07, f"the channel reports {inputs[1]:02X}")
        if inputs[0] != len(self._received) % 256:
            self._received.append(inputs[4:])

    def check(self, polls):
        self.board.run_us(5000)
        require(self._received == self._sent[: len(self._received)], "inputs differ")
        require(len(self._received) > 0.9 * polls, "records did not arrive")
        require(self.gateway.uart().sent == b"".join(self._sent), "outputs differ")


class Cdn127(ShortPolls):
    """Every point is in the poll and changes each time, and the poll itself reads the inputs."""

    PROFILE = "cdn127"

    def configure(self):
        self.scanner.set(CONFIGURATION, 1, 1, 0x86 & ~NO_POLL_UPDATE)

    def exchange(self, number):
        bits, level = 7 * (number % 2), self.random.randrange(4096)
        self.pause()
        for point in range(1, 6):
            self.gateway.set(f"di{point}", number % 2)
        inputs = self.scanner.poll(bytes([bits, 0]) + level.to_bytes(2, "little"))
        require(inputs[1] == 0x1F * (number % 2), "inputs differ")
        self.board.run_us(500)
        require(self.gateway.get("ao1") == level, "outputs differ")


class Dn1ReadOnly(ShortPolls):
    """Four heads in auto repeat at 19,200 baud, and a new command in every other poll."""

    PROFILE = "dn1"

    def configure(self):
        self._controller = ReadOnlyController()
        for head in (1, 2, 3, 4):
            self._controller.place(head, Tag.code_carrier(b"2816213%d" % head))
        self.scanner.set(STREAM, 1, BAUD_RATE, FASTEST_ORIGINAL_BAUD)
        self._results = 0
        for _ in range(60):
            self.wait(30_000)
            self._answer()

    def _answer(self):
        uart = self.gateway.uart()
        uart.inject(self._controller.receive(uart.take()))

    def exchange(self, number):
        self._answer()
        self.pause()
        inputs = self.scanner.poll(bytes([0x81 if number % 32 < 8 else 0, number // 2 % 4 + 1]))
        if inputs[0] & 0x10:
            require(inputs[5:] == b"2816213%d" % inputs[1], "inputs differ")
            self._results += 1

    def check(self, polls):
        require(self._results > polls // 20, "results did not arrive")


class Dn1Serial(ShortPolls):
    """The ID system is off. Numbered messages of six bytes keep 19,200 baud busy both ways."""

    PROFILE = "dn1"

    def configure(self):
        self.scanner.set(TAG_READER, 1, 9, 0)
        for attribute, value in ((BAUD_RATE, FASTEST_ORIGINAL_BAUD), (13, 6), (18, 6)):
            self.scanner.set(STREAM, 1, attribute, value)
        self.scanner.set(STREAM, 1, BLOCK_MODE, 0x1C)
        self._sent, self._received = [], []

    def exchange(self, number):
        if not self._sent:
            self.gateway.uart().take()
        if number % 2:
            self._sent.append(b"%05d\r" % number)
            self.gateway.uart().inject(self._sent[-1])
        self.pause()
        inputs = self.scanner.poll(bytes([len(self._sent) % 256, 6]) + self._sent[-1])
        if inputs[1]:
            self._received.append(inputs[2:])

    def check(self, polls):
        self.board.run_us(40_000)
        require(self._received == self._sent[: len(self._received)], "inputs differ")
        require(len(self._received) > 0.4 * polls, "messages did not arrive")
        require(self.gateway.uart().sent == b"".join(self._sent), "outputs differ")


CASES = {
    "cdn066": Cdn066,
    "cdn066, reader": Cdn066Reader,
    "jdc4": Jdc4,
    "cdn127": Cdn127,
    "dn1, read-only": Dn1ReadOnly,
    "dn1, serial": Dn1Serial,
}
