"""No record is lost, doubled or mixed between channels without a status bit saying so."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tests.harness.station import Refused, Station, io_message

PORT, TRANSMIT, RECEIVE = 0x70, 0x71, 0x72
TRANSMIT_LOST, RECEIVE_LOST, NEW_DATA = 0x01, 0x02, 0x80


class Channel:
    """The device on one channel, and the PLC's code for it. No two records are alike."""

    def __init__(self, station, number, size, data_format, swap, handshake, baud):
        self.station, self.number, self.size = station, number, size
        self.data_format, self.group, self.handshake = data_format, swap + 1, handshake
        station.set(PORT, number, 4, 3)
        station.set(PORT, number, 5, baud)
        for attribute, value in ((5, size), (4, data_format), (9, swap)):
            station.set(TRANSMIT, number, attribute, value)
        for attribute, value in ((7, size), (4, data_format), (12, swap), (13, 1 - handshake)):
            station.set(RECEIVE, number, attribute, value)
        self.from_device, self.to_plc, self.from_plc = [], [], []
        self.flags = self.request = self.shown = self.status = 0
        self.outputs = bytes(3 + size)

    def record(self, earlier, length):
        label = b"%d%03d" % (self.number, len(earlier))
        earlier.append(label.ljust(min(length, self.size - 1), b"-") + b"\r")
        return earlier[-1]

    def swapped(self, field):
        groups = [field[at : at + self.group] for at in range(0, len(field), self.group)]
        return b"".join(each[::-1] if len(each) == self.group else each for each in groups)

    def length_bytes(self, record):
        return [b"\0\0", bytes([0, len(record)]), bytes([len(record), 0])][self.data_format]

    def device_sends(self, count, length):
        line = self.station.board.uarts[self.number - 1].from_device
        for _ in range(min(count, (3000 - len(line)) // self.size)):
            line.extend(self.record(self.from_device, length))

    def plc_sends(self, length):
        record = self.record(self.from_plc, length)
        header = bytes([len(self.from_plc) % 256]) + self.length_bytes(record)
        self.outputs = header + self.swapped(record.ljust(self.size, b"?"))

    def command(self):
        if self.handshake and self.status & NEW_DATA and self.request == self.shown:
            self.request = (self.request + 1) % 256
        return bytes([self.request]) + self.outputs

    def accept(self, part):
        number, self.status = part[:2]
        self.flags |= self.status
        if number != self.shown:
            assert number == (self.shown + 1) % 256
            self.shown = number
            record = self.swapped(part[4:]).rstrip(b"\0")
            assert part[2:4] == self.length_bytes(record)
            self.to_plc.append(record)

    def check(self):
        on_line = [each + b"\r" for each in self.station.device_got(self.number).split(b"\r")]
        assert on_line.pop() == b"\r"  # no part of a record is left over
        for got, sent, bit in (
            (self.to_plc, self.from_device, RECEIVE_LOST),
            (on_line, self.from_plc, TRANSMIT_LOST),
        ):
            assert got == [each for each in sent if each in got]
            assert bool(self.flags & bit) == (got != sent)
        assert not self.flags & 0x64


class Plant:
    def __init__(self, configurations, change_of_state):
        self.station = station = Station("jdc4", start_ms=2**30 - 2100).start()
        self.channels = [Channel(station, n + 1, *each) for n, each in enumerate(configurations)]
        self.choice = 0x50 * change_of_state
        self.connect()

    def connect(self):
        self.station.connect()
        if self.choice:
            self.station.allocate(self.choice).set(5, 4, 9, b"\0\0")
        self.take_productions()

    def accept(self, inputs):
        for channel in self.channels:
            channel.accept(inputs[: 4 + channel.size])
            inputs = inputs[4 + channel.size :]
        assert not inputs

    def take_productions(self):
        frames = []
        for frame in self.station.take(0x345):
            frames.append(frame)
            if frame[0] & 0x80:
                self.accept(io_message(frames, self.station.produced_size))
                frames = []

    def poll(self):
        self.accept(self.station.poll(b"".join(each.command() for each in self.channels)))
        self.take_productions()

    def wait(self, duration_ms):
        self.station.wait(duration_ms)
        self.take_productions()

    def act(self, action, index, count, length):
        channel = self.channels[index]
        if action == "device":
            channel.device_sends(count, length)
        elif action == "plc":
            for _ in range(count):
                channel.plc_sends(length)
                self.poll()
        elif action == "wait":
            self.wait(length)
        elif action == "program mode":
            self.station.poll(b"")
            self.wait(length)
        elif action == "reconnect":
            self.station.request(0x4C, 3, 1, bytes([0x02 | self.choice & 0x10]))
            self.station.wait(length)
            self.connect()
        elif action == "editor":
            for attribute in (2, 14, 100, 101, 102):
                self.station.get(RECEIVE, channel.number, attribute)
            self.station.set(RECEIVE, channel.number, 15, (60_000 + length).to_bytes(2, "little"))
            self.take_productions()
        else:
            self.poll()

    def finish(self):
        uarts = self.station.board.uarts
        self.poll()
        while any(uart.from_device for uart in uarts) or any(
            each.status & 0x18 for each in self.channels
        ):
            self.wait(4)
            self.poll()
        self.wait(1)
        for _ in range(3):
            self.poll()
        for channel in self.channels:
            channel.check()


CONFIGURATION = st.tuples(
    st.sampled_from([5, 20, 127, 128]),  # size
    st.integers(0, 2),  # format
    st.integers(0, 3),  # swap
    st.integers(0, 1),  # handshake
    st.sampled_from([6, 7]),  # baud rate
)
ACTION = st.tuples(
    st.sampled_from(["device", "plc", "poll", "wait", "program mode", "reconnect", "editor"]),
    st.integers(0, 3),
    st.sampled_from([1, 2, 7]),
    st.sampled_from([4, 19, 127]),
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.tuples(*[CONFIGURATION] * 4), st.booleans(), st.lists(ACTION, min_size=8, max_size=20))
@pytest.mark.long
def test_every_record_arrives_once_or_its_loss_is_flagged(configurations, change_of_state, actions):
    plant = Plant(configurations, change_of_state)
    for action in actions:
        plant.act(*action)
    plant.finish()


def test_overflows_both_ways_touch_only_their_own_channel():
    plant = Plant([(128, 1, 0, 0, 7)] * 4, False)
    for action in (("device", 1, 7, 127), ("device", 0, 3, 127), ("wait", 0, 0, 90)):
        plant.act(*action)
    plant.act("plc", 2, 7, 127)
    plant.finish()
    assert [each.flags & 3 for each in plant.channels] == [0, RECEIVE_LOST, TRANSMIT_LOST, 0]


@pytest.mark.parametrize("change_of_state", [False, True])
def test_record_numbers_wrap(change_of_state):
    plant = Plant([(5, 1, 0, handshake, 7) for handshake in (0, 0, 1, 1)], change_of_state)
    for _ in range(260):
        for channel in plant.channels:
            channel.device_sends(1, 4)
            channel.plc_sends(4)
        plant.wait(1)
        plant.poll()
        plant.poll()
    plant.finish()
    assert [len(each.to_plc) for each in plant.channels] == [260] * 4


def test_a_line_that_the_uart_cannot_do_is_refused():
    station = Station("jdc4").start()
    uart = station.board.uarts[1]
    uart.lowest_baud, uart.parities = 2400, (0, 1)
    for attribute, value in ((5, 0), (4, 6)):
        with pytest.raises(Refused) as refusal:
            station.set(PORT, 2, attribute, value)
        assert refusal.value.args == (0x09, 0xFF)
        station.set(PORT, 1, attribute, value)
    assert uart.line == (9600, 0, 1, 0)
    station.set(PORT, 2, 4, 2)  # 7O1 needs no parity from the UART


def test_a_poll_response_and_a_change_of_state_of_528_bytes_can_wait_together():
    plant = Plant([(128, 1, 0, 0, 7)] * 4, True)
    station = plant.station
    station.acknowledging = False
    station.device_sends(b"a\r", channel=4)
    assert station.poll(bytes(528)) is None
    station.acknowledging = True
    station.settle()
    inputs = bytes(396) + b"\1\0\0\2a\r" + bytes(126)
    for can_id in (0x345, 0x3C5):
        frames = station.take(can_id)
        assert bytes(frame[0] for frame in frames[62:66]) == b"\x7e\x7f\x40\x41"
        assert (len(frames), frames[-1][0]) == (76, 0x8B)
        assert b"".join(frame[1:] for frame in frames) == inputs
