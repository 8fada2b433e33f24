"""Runs every kind of command on MicroPython, with a cut cable among them, and prints the bytes
that the gateway's own steps allocated and the statuses seen: `micropython no_garbage.py KIND`."""

import gc
import sys

from host_tests.harness.station import Station, io_frames, io_message

COMMANDS = [bytes([code, 1, 1, 0, 4]) for code in range(0x12) if code != 0x0F] + [
    b"\x0f\4",  # Another type would be saved, which does allocate.
    b"\x81\1",
    b"\x83\2",
    b"\x85\3\0\0\4",
    b"\x87\4\0\x10",
    b"\x0a\2\0\0\4",
    b"\x80\0",
]


def read_write_reply(frame):
    letter = frame[:1]
    if letter == b"d":
        body = letter
    elif letter in b"vbo" or frame[1] == ord("1"):
        body = letter + b"00" + bytes({b"a": 32, b"l": 32, b"i": 7, b"w": 4}.get(letter, 0))
    else:
        body = letter + b"03"
    return body + bytes([sum(body) & 0xFF, 3]) if frame[-1] == 3 else b""


def read_only_reply(frame):
    replies = {b"R1\r\n": b"1 28162139\r\n", b"SB\r\n": b"", b"RST\r\n": b"", b"vv\3": b""}
    return replies.get(frame, b"M7\r\n")


class Run:
    def __init__(self, kind):
        self.reply = read_write_reply if kind == "read-write" else read_only_reply
        self.allocated = 0
        self.statuses = set()
        self.frame = b""
        self.station = station = Station("dn1", channels=1, start_ms=0x3FFFFFFF - 6000).start()
        for _ in range(150):
            self.advance()
        station.connect()
        station.set(0x40, 1, 4, b"\0")  # the first command must take the line back
        self.allocated = 0

    def advance(self):
        """Ten milliseconds of the gateway alone, measured; then the controller's turn."""
        board, gateway = self.station.board, self.station.gateway
        before = gc.mem_alloc()
        for _ in range(10):
            board.tick()
            for _ in range(2 * len(gateway.jobs)):
                gateway.step()
        self.allocated += abs(gc.mem_alloc() - before)
        self.station.settle()
        self.frame += self.station.device_got()
        if self.frame and not board.uarts[0].pending():
            board.uarts[0].from_device.extend(self.reply(self.frame))
            self.frame = b""

    def scan(self, command, polls):
        station = self.station
        for _ in range(polls):
            gc.collect()  # or this script's own garbage would set one off while we measure
            for frame in io_frames(command, station.consumed_size):
                station.board.can.deliver(0x42D, frame, len(frame))
            for _ in range(3):
                self.advance()
            response = io_message(station.take(0x3C5), station.produced_size)
            self.statuses.add(response[3:5].decode().replace(" ", "_").strip("\0\3"))


def main(kind):
    run = Run(kind)
    size = run.station.consumed_size
    for command in COMMANDS:
        run.scan((command + bytes(38))[:size], 6)
        run.scan(command[:1], 1)
        run.scan(b"", 1)
    run.scan(b"\x0b\2", 2)
    reply, run.reply = run.reply, lambda _: b"a-noise " * 20
    run.scan(b"\1\2", 50)
    run.reply = reply
    run.scan(b"\1\1", 100)
    print(run.allocated, *run.statuses)


if __name__ == "__main__":
    main(sys.argv[1])
