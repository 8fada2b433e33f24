"""The Connection object (class 5): states, the watchdog, and the attributes of every instance."""

from micropython import const

from dngate.devicenet.attributes import BYTE, EPATH, GET, SET, UINT, USINT, Attr
from dngate.devicenet.objects.base import CipObject
from dngate.devicenet.status import (
    INVALID_VALUE,
    OBJECT_STATE_CONFLICT,
    Refusal,
    expect_length,
)
from dngate.devicenet.timing import WRAP

NONEXISTENT = const(0)
CONFIGURING = const(1)
ESTABLISHED = const(3)
TIMED_OUT = const(4)
DEFERRED_DELETE = const(5)

# Watchdog timeout actions.
TIME_OUT = const(0)
AUTO_DELETE = const(1)
AUTO_RESET = const(2)
DEFER = const(3)

_FIRST_PERIOD_MS = const(10_000)

_ROWS = (
    Attr(1, "state", USINT, default=NONEXISTENT, label="State",
         names={1: "configuring", 3: "established", 4: "timed-out", 5: "deferred-delete"},
         help="I/O is exchanged only when established."),
    Attr(2, "instance_type", USINT, label="Instance type", names={0: "explicit", 1: "io"},
         help="What the connection carries."),
    Attr(3, "transport_class_trigger", BYTE, label="Transport class and trigger",
         help="Bit 7 server, bits 6-4 trigger, bits 3-0 class."),
    Attr(4, "produced_id", UINT, label="Produced connection ID", help="The CAN identifier sent."),
    Attr(5, "consumed_id", UINT, label="Consumed connection ID",
         help="The CAN identifier received."),
    Attr(6, "initial_characteristics", BYTE, label="Initial characteristics",
         help="The message groups produced and consumed."),
    Attr(7, "produced_size", UINT, label="Produced size", units="bytes",
         help="The scanner's input size."),
    Attr(8, "consumed_size", UINT, label="Consumed size", units="bytes",
         help="The scanner's output size."),
    Attr(9, "expected_packet_rate_ms", UINT, GET | SET, label="Expected packet rate",
         units="ms", help="Four times this much silence is a timeout. 0 is no watchdog."),
    Attr(12, "timeout_action", USINT, GET | SET, label="Watchdog timeout action",
         names={0: "timed-out", 1: "auto-delete", 2: "auto-reset", 3: "deferred-delete"},
         help="Explicit takes 1 or 3; I/O takes 0 to 2."),
    Attr(13, "produced_path_length", UINT, label="Produced path length", units="bytes",
         help="Of attribute 14."),
    Attr(14, "produced_path", EPATH, label="Produced path", help="Where the inputs come from."),
    Attr(15, "consumed_path_length", UINT, label="Consumed path length", units="bytes",
         help="Of attribute 16."),
    Attr(16, "consumed_path", EPATH, label="Consumed path", help="Where the outputs go."),
    Attr(17, "production_inhibit_ms", UINT, default=0, label="Production inhibit time",
         units="ms", help="The least gap between change-of-state messages."),
)  # fmt: skip


class Connection(CipObject):
    """An I/O connection, unless a subclass says otherwise."""

    CLASS_ID = 0x05
    CLASS_ATTRIBUTES = (1,)
    NAMED_BY: int  # the choice bits that mean this connection
    HELD_BY: int  # the choice bits that keep it in being
    TIMEOUT_ACTIONS: "tuple[int, ...]" = (TIME_OUT, AUTO_DELETE, AUTO_RESET)  # default first

    instance_type = 1
    state: int
    production_inhibit_ms: int

    def __init__(self, instance: int) -> None:
        super().__init__(_ROWS, instance)
        self.choice = self.expected_packet_rate_ms = 0
        self.timeout_action = self.TIMEOUT_ACTIONS[0]
        self.watchdog_since_ms = 0
        self.watchdog_period_ms = 0

    def exists(self) -> bool:
        return self.state != NONEXISTENT

    def open(self) -> None:
        self.timeout_action = self.TIMEOUT_ACTIONS[0]
        self.expected_packet_rate_ms = self.node.application.default_io_rate_ms
        self.production_inhibit_ms = 0
        self.enter(CONFIGURING)

    def close(self) -> None:
        self.choice = 0
        self.enter(NONEXISTENT)

    def enter(self, state: int) -> None:
        self.state = state

    def restart_watchdog(self) -> None:
        self.watchdog_since_ms = self.node.now_ms
        self.watchdog_period_ms = 4 * self.expected_packet_rate_ms

    def watchdog_expired(self, now_ms: int) -> bool:
        return 0 < self.watchdog_period_ms <= (now_ms - self.watchdog_since_ms) & WRAP

    def time_out(self) -> None:
        if self.timeout_action == AUTO_RESET:
            self.restart_watchdog()
        else:
            self.enter(TIMED_OUT)
            if self.timeout_action == AUTO_DELETE:
                self.close()

    def check(self, row: Attr, value: int) -> None:
        if row.name == "expected_packet_rate_ms" and self.state == TIMED_OUT:
            raise Refusal(OBJECT_STATE_CONFLICT)
        if row.name == "timeout_action" and value not in self.TIMEOUT_ACTIONS:
            raise Refusal(INVALID_VALUE)

    def set_expected_packet_rate_ms(self, rate_ms: int) -> bytes:
        # The timers tick each millisecond, so the value asked for is the value used.
        self.expected_packet_rate_ms = rate_ms
        self.restart_watchdog()
        if self.state == CONFIGURING:
            if rate_ms:
                self.watchdog_period_ms = max(_FIRST_PERIOD_MS, 4 * rate_ms)
            self.enter(ESTABLISHED)
        return rate_ms.to_bytes(2, "little")

    def reset(self, data: bytes) -> None:
        expect_length(data, 0, 0)
        if self.state == CONFIGURING:
            raise Refusal(OBJECT_STATE_CONFLICT)
        self.restart_watchdog()
        if self.state != ESTABLISHED:
            self.enter(ESTABLISHED)

    def reset_class(self, data: bytes) -> None:
        for each in self.node.connections.members:
            if each.state >= ESTABLISHED:
                each.reset(data)

    def copy_produced_path(self, target: bytearray, at: int) -> int:
        return at

    def copy_consumed_path(self, target: bytearray, at: int) -> int:
        return at

    def get_produced_path_length(self) -> int:
        return self.copy_produced_path(self.node.explicit.response, 0)

    def get_consumed_path_length(self) -> int:
        return self.copy_consumed_path(self.node.explicit.response, 0)
