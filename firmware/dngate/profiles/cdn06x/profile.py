"""The CDN066 (RS-232) and CDN067 (RS-422/485): one Serial Stream on the poll connection."""

from dngate.devicenet.application import EXPLICIT, POLL, UNPOLLED
from dngate.devicenet.node import Node
from dngate.devicenet.objects.assembly import Assembly
from dngate.devicenet.objects.devicenet import DeviceNet
from dngate.devicenet.objects.identity import Identity
from dngate.devicenet.unpolled import Unpolled
from dngate.profiles.base import Profile
from dngate.profiles.cdn06x.command import BEHIND_FIFO_BYTES
from dngate.profiles.cdn06x.dialects import Dialect
from dngate.profiles.cdn06x.extras import LARGEST_FIFO_BYTES, Extras
from dngate.profiles.cdn06x.rows import LARGEST_MESSAGE, RS485_ROWS, STATUS_ROWS, stream_rows
from dngate.profiles.cdn06x.stream import SerialStream
from dngate.serial.framer import Framer
from dngate.serial.port import STOPPING_BYTES, Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Board, Deployment


class Cdn06x(Profile):
    largest_consumed_size = LARGEST_MESSAGE + 3
    lead_fragments = 7

    def __init__(self, deployment: "Deployment", board: "Board") -> None:
        name = deployment["profile"].upper()
        is_rs232 = name == "CDN066"
        self.dialect_name = deployment.get("dialect") or "spec"
        dialect = Dialect(self.dialect_name, deployment.get("dialect_rows"))
        rows = stream_rows(dialect, is_rs232) + STATUS_ROWS + (() if is_rs232 else RS485_ROWS)
        framer = Framer(LARGEST_FIFO_BYTES + STOPPING_BYTES)
        port = Port(LARGEST_FIFO_BYTES + BEHIND_FIFO_BYTES, framer)
        self.ports = (port,)
        self.stream = stream = SerialStream(self, rows, dialect, port, board)
        self._io = stream.io
        self.inputs = stream.io.response.buffer

        identity = Identity((59, 12, 1, (4, 0), name), deployment["identity"], board.unique_id)
        node = Node(self, identity, DeviceNet(board.switch))
        node.add(
            Assembly(1, stream.copy_receive_data),
            Assembly(2, stream.copy_transmit_data, stream.set_transmit_data),
            stream,
        )
        self._extras = Extras(self, board, stream)
        Unpolled(node)

    def resized(self) -> None:
        self.produced_size = self._io.response.size
        self.consumed_size = self._io.command.size
        self.choices = EXPLICIT | POLL | (UNPOLLED if self._extras.change_of_state else 0)

    def prepare(self, outputs: bytearray, seen: int, arrived: int, length: int) -> int:
        count = self._io.prepare(outputs, arrived, length)
        self.inputs = self._io.response.buffer
        return count

    def commit(self, outputs: bytearray, length: int) -> None:
        self._io.commit(outputs, length)

    def consume(self, outputs: bytearray, length: int) -> bool:
        return self._io.consume(outputs, length)

    def produce(self, running: bool) -> int:
        count = self._io.produce(running)
        self.inputs = self._io.response.buffer
        return count

    def advance(self, now_ms: int) -> None:
        self._io.advance()

    def has_news(self) -> bool:
        return self._io.has_news()

    def idle(self) -> None:
        self._io.command.idle()

    def outputs_lost(self, timed_out: bool) -> None:
        self.stream.outputs_lost(timed_out)


def build(deployment: "Deployment", board: "Board") -> Profile:
    return Cdn06x(deployment, board)
