"""A scanner and a serial device that work a cdn066 at MAC ID 5, on the fake ESP32.

Under CPython a test calls play(). As a script on MicroPython it starts the deployed main.py in
the working directory, and locks the heap against the firmware while the polls run.
"""

import sys

if __name__ == "__main__":
    sys.path.append(sys.argv[1])

from host_tests.firmware.drivers.esp32 import fakes

LABEL = b"LOT 4711 / 2027-03"
BARCODE = b"4006381333931\r"
POLLS = 12


def answers(world, count):
    """Each yield lets the gateway's loop run a round."""
    deadline_us = world.now_us + 3_000_000
    while len(world.chip.sent) < count:
        assert world.now_us < deadline_us, world.chip.sent
        yield


def expect(world, frames):
    yield from answers(world, len(frames))
    assert world.chip.sent == frames, world.chip.sent
    world.chip.sent.clear()


def scanner(world, polling):
    for _ in range(2):
        yield from answers(world, 1)
        identifier, check = world.chip.sent.pop()
        assert (identifier, check[:3]) == (0x42F, b"\x00\x3b\x00")
        yield  # for the gateway to see that it has gone
        world.spend(990_000)
    world.spend(20_000)
    for _ in range(10):
        yield
    for identifier, request, response in (
        (0x42E, b"\x00\x4b\x03\x01\x03\x00", b"\x00\xcb\x00"),  # allocate explicit and poll
        (0x42C, b"\x00\x10\x40\x01\x0d\x0e", b"\x00\x90"),  # receive 14 bytes
        (0x42C, b"\x00\x10\x40\x01\x12\x12", b"\x00\x90"),  # transmit 18
        (0x42C, b"\x00\x10\x05\x02\x09\x00\x00", b"\x00\x90\x00\x00"),  # no packet rate
    ):
        world.burst([(identifier, request)])
        yield from expect(world, [(0x42B, response)])

    for _ in range(20):  # the Sets are got ready for saving, which allocates
        world.spend(50_000)
        yield
    line = world.line(2)
    polling(True)
    for _ in range(POLLS):
        line.feed(BARCODE)
        while line.incoming or line.received or line.outgoing:
            yield
        command = bytes([len(LABEL)]) + LABEL
        parts = b"\x00" + command[:7], b"\x41" + command[7:14], b"\x82" + command[14:]
        world.burst([(0x42D, part) for part in parts])
        parts = b"\x00\x0e400638", b"\x411333931", b"\x82\r"
        yield from expect(world, [(0x3C5, part) for part in parts])
    while len(line.sent) < POLLS * len(LABEL):
        yield
    polling(False)
    assert bytes([byte for _, byte in line.sent]) == LABEL * POLLS
    assert world.levels[2] and world.levels[13], "both status LEDs are green"


def play(world, start, polling=lambda _: None):
    """Ends the gateway with Ctrl-C once the scanner is content."""
    steps = scanner(world, polling)

    def next_round():
        world.spend(200)
        try:
            next(steps)
        except StopIteration:
            world.on_feed = None
            raise KeyboardInterrupt from None

    world.on_feed = next_round
    try:
        start()
    except KeyboardInterrupt:
        return
    except fakes.Restart:
        raise AssertionError(world.rtc_memory) from None


class HeapGuard:
    """While armed, keeps the heap locked except inside the fakes, which stand for C code."""

    def __init__(self, micropython):
        self.micropython = micropython
        self.armed = False

    def arm(self, armed):
        self.armed = armed

    def set_depth(self, wanted):
        """Locks nest, and the firmware takes some itself. Returns how many there were."""
        self.micropython.heap_lock()
        depth = self.micropython.heap_unlock()
        for _ in range(depth):
            self.micropython.heap_unlock()
        for _ in range(wanted):
            self.micropython.heap_lock()
        return depth

    def around(self, function, is_firmware):
        captured = self, function, is_firmware  # calling a closure over more would allocate

        def guarded(a=self, b=self, c=self):
            self, function, is_firmware = captured
            was_armed = self.armed
            depth = self.set_depth(int(is_firmware and was_armed))
            try:
                if a is self:
                    return function()
                if b is self:
                    return function(a)
                return function(a, b) if c is self else function(a, b, c)
            finally:
                self.set_depth(max(0, depth + self.armed - was_armed))

        return guarded


def main():
    import micropython

    world = fakes.World(select_pin=5, int_pin=4)
    guard = HeapGuard(micropython)
    modules = fakes.modules(world)
    machine = modules["machine"]
    for owner, names in (
        (machine.Pin, "__call__"),
        (machine.SPI, "write write_readinto"),
        (machine.UART, "any readinto write txdone"),
        (machine.WDT, "feed"),
        (type(machine.mem32), "__getitem__ __setitem__"),
        (modules["time"], "ticks_us"),
    ):
        for name in names.split():
            setattr(owner, name, guard.around(getattr(owner, name), False))
    world.interrupt = guard.around(world.interrupt, True)
    sys.modules.update(modules)
    sys.path.insert(0, "")
    play(world, lambda: __import__("main"), guard.arm)
    print("played")


if __name__ == "__main__":
    main()
