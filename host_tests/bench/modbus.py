"""The modbus profile on a stock image: a two-wire line of slaves, and a scanner at 500 kbit/s."""

import random
from dataclasses import dataclass
from itertools import pairwise

from dngate_tools.emulator.gateway import Gateway
from host_tests.bench.emulated import require, turnaround_us
from host_tests.harness.modbus_line import Slaves, request_length, settings, words
from host_tests.target.streams import DIAGNOSTICS, FREE_HEAP

BAUD_CODES = {19_200: 4, 115_200: 7}
SLAVE_DELAY_US = 0  # beyond the 3.5 characters that it must wait; more would flatter the ratio
_POLLS = 200  # for each table
CYCLIC = {"when": 1}

TABLES = {
    # Short frames leave the least time between exchanges, and a poll of one frame gives no warning.
    "short": [(1, 3, 0, 1), (2, 3, 0, 1), (3, 1, 0, 8), (1, 6, 9, 1, CYCLIC)],
    "drives": [
        command
        for slave in (1, 2, 3)
        for command in (
            (slave, 3, 0, 10), (slave, 4, 0, 4, {"swap": 1}), (slave, 16, 200, 2, CYCLIC),
            (slave, 6, 300, 1), (slave, 6, 301, 1), (slave, 6, 302, 1, {"when": 2}),
        )
    ],
    "longest reads": [(1, 3, 0, 125), (2, 3, 0, 125), (3, 3, 0, 6)],
    "longest writes": [(1, 3, 0, 125), (1, 16, 200, 123, CYCLIC), (2, 16, 200, 123, CYCLIC)],
    "both full": [each for n in (1, 2) for each in ((n, 3, 0, 125), (n, 16, 200, 123, CYCLIC))],
    "mostly at rest": [(1, 3, 0, 2)] + [(2, 6, 100 + n, 1) for n in range(31)],
}  # fmt: skip


@dataclass
class Figures:
    round_ratio: float  # of the worst round
    least_silence_ratio: float  # the shortest silence before a request, over the standard's
    driver_off_characters: float
    turnaround_us: float
    allocated_bytes: int


class ModbusLine:
    def __init__(self, image):
        self.gateway = Gateway.deploy(image, "modbus").boot()
        self.board, self.scanner = self.gateway.board, self.gateway.scanner
        self.uart, self._enable = self.gateway.uart(), self.gateway.pin("de1")
        self.uart.echo = lambda: self._enable.level
        self.uart.on_sent = self._hear
        self.slaves = Slaves(1, 2, 3)
        self._heard = b""
        self._exchanges = []  # (the request, its first bit, its last, the reply's last)
        self._pauses = random.Random(6)
        self._used = 0
        self.scanner.allocate(0x01)

    @property
    def _silence_us(self):
        return max(1750, 3.5 * self.uart.char_us)

    def _hear(self, byte):
        now_us = self.board.now_us
        if not self._heard:
            self._began_us = now_us - self.uart.char_us
        self._heard += bytes([byte])
        if len(self._heard) == request_length(self._heard):
            request, self._heard = self._heard, b""
            reply = self.slaves.answer(request)
            wait_us = self._silence_us + SLAVE_DELAY_US
            self.board.after_us(wait_us, lambda: self.uart.inject(reply))
            replied_us = now_us + wait_us + len(reply) * self.uart.char_us
            self._exchanges.append((request, self._began_us, now_us, replied_us))

    def measure(self, table, baud, rounds, polls=0, poll_us=10_000):
        scanner = self.scanner
        unused = [(1, 0, 0, 1)] * (self._used - len(table))
        plain = [(*each[:4], {"when": 0, "swap": 0, **dict(*each[4:])}) for each in table + unused]
        self._used = len(table)
        for setting in settings(plain, baud=BAUD_CODES[baud]):
            scanner.set(*setting)
        with self.board.slowed(10):
            self.board.run_us(1_600_000)  # until the settings are saved
        scanner.allocate(0x02)
        scanner.start_polling(250)
        outputs = bytes(4) + words(*range(scanner.consumed_size // 2 - 2))
        triggered = sum(dict(*each[4:]).get("when") == 2 for each in table)
        while int.from_bytes(scanner.poll(outputs)[:4]).bit_count() < len(table) - triggered:
            self.board.run_us(20_000)
        free = scanner.get_int(DIAGNOSTICS, 1, FREE_HEAP)
        self.board.run_us(5000)
        self._exchanges.clear()
        self._enable.changes.clear()
        turnarounds_us = []
        while len(self._rounds()) < rounds or len(turnarounds_us) < polls:
            self.board.run_us(self._pauses.uniform(0.5, 1.5) * poll_us)
            inputs = scanner.poll(outputs)
            require(inputs[4:6] == words(0x100), "inputs differ")
            turnarounds_us.append(turnaround_us(scanner.last_poll))
        figures = self._figures(max(turnarounds_us))
        figures.allocated_bytes = free - scanner.get_int(DIAGNOSTICS, 1, FREE_HEAP)
        require(not scanner.get_int(0x70, 1, 25), "stray bytes")
        scanner.release(0x02)
        return figures

    def _rounds(self):
        requests = [each[0] for each in self._exchanges]
        return list(pairwise(n for n, request in enumerate(requests) if request == requests[0]))

    def _figures(self, turnaround_us):
        exchanges, char_us = self._exchanges, self.uart.char_us
        ideals_us = [
            len(request) * char_us + replied - ended + self._silence_us
            for request, _, ended, replied in exchanges
        ]
        ratios = [
            (exchanges[last][1] - exchanges[first][1]) / sum(ideals_us[first:last])
            for first, last in self._rounds()
        ]
        for request, began, ended, _ in exchanges:
            require(ended - began < (len(request) + 0.1) * char_us, "a gap in a request")
        silences_us = [later[1] - earlier[3] for earlier, later in pairwise(exchanges)]
        offs_us = [time_us for time_us, level in self._enable.changes if not level]
        lags_us = [
            next(off for off in offs_us if off > began) - ended
            for _, began, ended, _ in exchanges[1:-1]
        ]
        require(min(lags_us) >= 0, "the driver went off early")
        least_silence = min(silences_us) / self._silence_us
        return Figures(max(ratios), least_silence, max(lags_us) / char_us, turnaround_us, 0)


def worst_figures(image):
    """For each rate, the worst of each figure over all the tables."""
    line = ModbusLine(image)
    for baud in BAUD_CODES:
        found = [line.measure(table, baud, rounds=2, polls=_POLLS) for table in TABLES.values()]
        yield (
            baud,
            Figures(
                max(each.round_ratio for each in found),
                min(each.least_silence_ratio for each in found),
                max(each.driver_off_characters for each in found),
                max(each.turnaround_us for each in found),
                max(each.allocated_bytes for each in found),
            ),
        )
