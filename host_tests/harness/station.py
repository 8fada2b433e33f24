"""A gateway on a virtual board, with a scanner beside it. Runs on CPython and on MicroPython.

The scanner's side of the wire is written here from the protocol, apart from the firmware's.
"""

import sys

from dngate.drivers import POWER_ON, SOFTWARE
from dngate.drivers.virtual import BoardReset, VirtualBoard
from dngate.loop import Gateway
from dngate.profiles import PROFILES

SERIAL_NUMBER = 0x0A0B0C0D


class Refused(Exception):
    """args are the general and the additional status code."""


def load_profile(name):
    __import__(PROFILES[name])
    return sys.modules[PROFILES[name]].build


def explicit_frames(body):
    if len(body) <= 7:
        return [b"\0" + body]
    last = (len(body) - 1) // 6
    return [
        bytes([0x80, (0x80 if n == last else 0x40 if n else 0) + n % 64]) + body[6 * n : 6 * n + 6]
        for n in range(last + 1)
    ]


def io_frames(message, connection_size):
    if connection_size <= 8 or not message:
        return [bytes(message)]
    pieces = [message[at : at + 7] for at in range(0, len(message), 7)]
    if len(pieces) == 1:
        return [b"\x3f" + pieces[0]]
    kinds = [0x00] + [0x40] * (len(pieces) - 2) + [0x80]
    return [bytes([kinds[n] + n % 64]) + pieces[n] for n in range(len(pieces))]


def io_message(frames, connection_size):
    message = frames[0] if connection_size <= 8 else b"".join(frame[1:] for frame in frames)
    assert frames == io_frames(message, connection_size), frames
    return message


class Station:
    """Options: dialect, mac (default 5), rate, serial, channels, unwired, identity, start_ms;
    spec and manual list the dialect rows that are overridden."""

    def __init__(self, profile="cdn066", **options):
        self.deployment = {
            "version": 1,
            "profile": profile,
            "dialect": options.get("dialect", "spec"),
            "dialect_rows": {
                row: name for name in ("spec", "manual") for row in options.get(name, ())
            },
            "identity": options.get("identity", {"serial_number": SERIAL_NUMBER}),
            "switches": {
                "mac": options.get("mac", 5),
                "rate": options.get("rate", 0),
                "serial": options.get("serial", 9),
            },
            "board": {
                "channels": options.get("channels", 4),
                "unwired": options.get("unwired", ()),
            },
        }
        self.board = VirtualBoard(self.deployment)
        self.board.now_ms = options.get("start_ms", 0)
        self.acknowledging = True  # False: the gateway is alone on the bus
        self.is_trunk_powered = True  # False: the transceiver is dead, and a frame means bus-off
        self.bit_rate = None  # of the other nodes; None is whatever the gateway uses
        self.sent = []  # (identifier, data) from the gateway, oldest first
        self.each_ms = []  # callables that play other devices
        self.resets = 0
        self.produced_size = self.consumed_size = 0
        self.gateway = None

    @property
    def application(self):
        return self.gateway.application

    @property
    def group_2(self):
        return 0x400 + 8 * self.application.node.mac_id

    # Power and time.

    def power_on(self, cause=POWER_ON):
        """Also a power cycle: only the store, the switches and the input pins stay."""
        board = self.board
        board.reset_cause = cause
        profile = self.deployment["profile"]
        self.gateway = Gateway(board, load_profile(profile)(self.deployment, board), profile)
        self.settle()
        return self

    def come_online(self):
        """Let the duplicate MAC ID check pass, without stepping through its two seconds."""
        for _ in range(2):
            self.board.now_ms = (self.board.now_ms + 1000) & 0x3FFFFFFF
            self.settle()
        assert [can_id for can_id, _ in self.take()] == [self.group_2 + 7] * 2
        return self

    def start(self):
        """Power on, come online and allocate the explicit connection, with no watchdog."""
        self.power_on().come_online().allocate(0x01)
        self.set(5, 1, 9, b"\0\0")
        return self

    def settle(self, rounds=2):
        """Run until every frame has been served and the jobs have nothing to show for a while."""
        can = self.board.can
        try:
            quiet_rounds = 0
            while quiet_rounds < rounds:
                busy = can.inbox.cursor[0] != can.inbox.cursor[1]
                self.gateway.run(len(self.gateway.jobs))
                quiet_rounds = 0 if self._carry_frames() or busy else quiet_rounds + 1
        except BoardReset:
            self.resets += 1
            self.power_on(SOFTWARE)

    def _carry_frames(self):
        can = self.board.can
        carried = False
        while self.acknowledging and self.bit_rate in (None, can.bit_rate):
            frame = can.collect()
            if frame is None:
                break
            assert not can.silent, "a silent controller was given a frame"
            if not self.is_trunk_powered:
                can.is_bus_off = carried = True
                break
            self.sent.append((frame[10] + 256 * frame[11], bytes(frame[: frame[8]])))
            carried = True
        return carried

    def wait(self, duration_ms):
        for _ in range(duration_ms):
            self.board.tick()
            for device in self.each_ms:
                device()
            self.settle(1)

    # Frames.

    def send(self, can_id, data):
        if self.bit_rate in (None, self.board.can.bit_rate):
            self.board.can.deliver(can_id, data, len(data))
        self.settle()

    def take(self, can_id=None):
        """Remove and return the frames sent: all as (identifier, data), or one ID's data."""
        sent = self.sent
        self.sent = [frame for frame in sent if can_id not in (None, frame[0])]
        return sent if can_id is None else [data for each, data in sent if each == can_id]

    # Explicit messages.

    def allocate(self, choice):
        self.send(self.group_2 + 6, bytes([0, 0x4B, 3, 1, choice, 0]))
        reply = self.take(self.group_2 + 3)
        assert reply == [b"\x00\xcb\x00"], reply
        return self

    def request(self, service, class_id, instance, data=b""):
        """Returns the response's data, or raises Refused."""
        request_id, response_id = self.group_2 + 4, self.group_2 + 3
        frames = explicit_frames(bytes([service, class_id, instance]) + data)
        for n, frame in enumerate(frames):
            self.send(request_id, frame)
            if len(frames) > 1:
                ack = self._next(response_id)
                assert ack == bytes([0x80, 0xC0 + n % 64, 0]), ack
        frame = self._next(response_id)
        body = b"" if frame[0] else frame[1:]
        n = 0
        while frame[0]:
            assert frame[0] == 0x80 and frame[1] % 64 == n % 64, frame
            body += frame[2:]
            self.send(request_id, bytes([0x80, 0xC0 + n % 64, 0]))
            if frame[1] >= 0x80:
                break
            frame = self._next(response_id)
            n += 1
        if body[0] == 0x94:
            raise Refused(body[1], body[2])
        assert body[0] == service + 0x80, body
        return body[1:]

    def _next(self, can_id):
        for index, frame in enumerate(self.sent):
            if frame[0] == can_id:
                return self.sent.pop(index)[1]
        raise AssertionError("no response")

    def get(self, class_id, instance, attribute):
        return self.request(0x0E, class_id, instance, bytes([attribute]))

    def get_int(self, class_id, instance, attribute):
        return int.from_bytes(self.get(class_id, instance, attribute), "little")

    def set(self, class_id, instance, attribute, value):
        """value is bytes, or an integer for a one-byte attribute."""
        data = bytes([value]) if isinstance(value, int) else value
        return self.request(0x10, class_id, instance, bytes([attribute]) + data)

    # Polled I/O.

    def connect(self, rate_ms=0):
        """Allocate and establish the poll connection, and learn its sizes."""
        self.allocate(0x02)
        self.produced_size = self.get_int(5, 2, 7)
        self.consumed_size = self.get_int(5, 2, 8)
        self.set(5, 2, 9, rate_ms.to_bytes(2, "little"))
        return self

    def poll(self, outputs=b""):
        """Returns the response, or None if none came."""
        for frame in io_frames(outputs, self.consumed_size):
            self.board.can.deliver(self.group_2 + 5, frame, len(frame))
        self.settle()
        frames = self.take(0x3C0 + self.application.node.mac_id)
        return io_message(frames, self.produced_size) if frames else None

    # The serial devices.

    def device_sends(self, data, channel=1, errors=0):
        """Runs until the bytes have arrived. errors are the UART's, for the last byte."""
        queue = self.board.uarts[channel - 1].from_device
        for index, byte in enumerate(data):
            queue.append(byte + (errors * 256 if index == len(data) - 1 else 0))
        while queue:
            self.wait(1)
        self.settle(3 + len(data) // 6)  # a round of the jobs takes only a few short messages

    def device_got(self, channel=1):
        queue = self.board.uarts[channel - 1].to_device
        return bytes([queue.popleft() for _ in range(len(queue))])
