import re

import pytest

from dngate_tools.common.errors import DngateError
from dngate_tools.deploy.linker.compiler import compile_linked, explain
from host_tests.tools.deploy.pc import needs_x64_micropython

pytestmark = needs_x64_micropython


def test_a_multiple_assignment_still_allocates_nothing(linked, run):
    program = linked(
        top="""
            from micropython import heap_lock, heap_unlock
            def main():
                heap_lock()
                one, two, three = 1, len("ab"), 3
                one, two = two, one
                heap_unlock()
                return one, two, three
        """
    )
    assert run(program) == "(2, 1, 3)"


def test_modules_keep_their_own_names_apart(linked, run):
    program = linked(
        one="""
            from time import ticks_diff
            TABLE = [1]
            def len(_): return "mine"
            def helper(): return TABLE[0], len(0), ticks_diff(5, 3)
            def first(): return helper()
        """,
        two="from app.one import first",
        top="""
            from app.two import first
            TABLE = [2]
            def ticks_diff(): return "other"
            def helper(): return TABLE[0], len("abc"), ticks_diff()
            def main(): return first(), helper()
        """,
    )
    assert run(program) == "((1, 'mine', 2), (2, 3, 'other'))"


def test_locals_class_attributes_and_keywords_are_not_taken_for_globals(linked, run):
    program = linked(
        top="""
            size = 1
            count = 0
            items = [7, 8]
            class Box:
                size = size + 10
                double = size * 2
                def get(self, a=size): return size, a, self.size
            def shadow(size=size):
                def inner(): return size + 100
                return inner()
            def bump():
                global count, fresh
                count += 1
                fresh = 9
            def caught():
                try: raise ValueError(4)
                except ValueError as size: return size.args[0]
            def main():
                a = b = c = d = e = f = 0
                bump()
                return (Box.double, Box().get(), shadow(), shadow(size=5), count, fresh, caught(),
                        [items + size for items in items], (lambda size: size)(3), f"{size}")
        """
    )
    assert run(program) == "(22, (1, 11, 11), 101, 105, 1, 9, 4, [8, 9], 3, '1')"


def test_consts_vanish_even_if_used_above_their_definition(linked, run):
    program = linked(
        one="""
            from micropython import const
            def early(): return WIDTH_IN_BYTES
            WIDTH_IN_BYTES: int = const(4)
            class Holder:
                depth = const(50)
        """,
        top="""
            from micropython import const
            from app.one import WIDTH_IN_BYTES, Holder, early
            DOUBLE = const(WIDTH_IN_BYTES * 2)
            def main(depth=3): return early(), DOUBLE, Holder.depth, depth
        """,
    )
    assert run(program) == "(4, 8, 50, 3)"
    names = "[n for n in dir(__import__('dngate01')) if n[0] == '_' != n[1] or 'WIDTH' in n]"
    assert run(program, names) == "[]"


def test_an_entry_may_be_a_const_or_a_class(linked, run):
    program = linked(
        ("LIMIT", "Box"),
        top="from micropython import const\nLIMIT = const(6)\nclass Box: count = LIMIT",
    )
    assert run(program, "LIMIT, Box.count") == "6 6"


def test_viper_keeps_its_types_and_casts(linked, run):
    program = linked(
        top="""
            import micropython
            from dngate import ptr16
            from dngate.kernels import fill
            @micropython.viper
            def word(buffer, index: int) -> int:
                return ptr16(buffer)[index] + int(len(buffer))
            def main():
                buffer = bytearray(4)
                fill(buffer, 2, 4, 1)
                return word(buffer, 1)
        """
    )
    assert run(program) == str(0x0101 + 4)
    assert "translate" not in program.source
    assert "_MicroPython" not in program.source


def test_what_the_board_does_not_need_is_left_out(linked, run):
    program = linked(
        top='''
            """GONE"""
            import GONE_module
            TYPE_CHECKING = False
            if TYPE_CHECKING:
                from app.GONE import Thing
            GONE_NAMES = ("GONE",)
            FILLED = [0]
            FILLED[0] = 5
            def GONE_function(): return GONE_module
            def Attr(number, **keywords):
                """GONE"""
                return keywords
            class Empty:
                """GONE"""
                field: "GONE"
            def main(unused: "GONE" = None) -> "GONE":
                row: "GONE" = Attr(1, low=2, label="GONE", help="GONE", units="GONE",
                                   names=GONE_NAMES, bits=GONE_NAMES, group="GONE")
                return list(row.values()), dict(label="kept"), FILLED, bool(Empty)
        '''
    )
    assert "GONE" not in program.source
    assert run(program) == "([2], {'label': 'kept'}, [5], True)"


def test_a_traceback_leads_back_to_the_source(linked, run):
    program = linked(
        one='''
            """Text."""

            class JamError(Exception):
                pass

            class Feeder:
                def advance(self):
                    # A comment.
                    raise JamError("stuck")
        ''',
        top="from app.one import Feeder\n\n\ndef step():\n    Feeder().advance()\nmain = step",
    )
    assert re.search(
        r"app/top.py:(4-)?5 \(step\)\s+app/one.py:(7-)?9 \(Feeder.advance\)\s+JamError: stuck$",
        explain(run(program), program),
    )


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ("import app.one", "top.py:1: `import app.one` can't be linked"),
        ("from app.one import x as y", "can't be linked"),
        ("from app.one import *", "can't be linked"),
        ("from .one import x", "can't be linked"),
        ("def main():\n    from app.one import x", "top.py:2: .* can't be linked"),
        ("from app.one import y", "top.py:1: app.one does not define y"),
        ("from app.absent import y", "there is no module app.absent"),
        ("from app.back import main", "app.top -> app.back -> app.top"),
        ("from app.one import x\nx = 2", "top.py:2: x is imported, then bound again"),
        ("def main(): return Missing", "top.py:1: Missing is not defined on a board"),
        ("def main(:", "top.py:1: "),
        ("#\n#\nmain = const(len('a'))", "app/top.py:3 SyntaxError: not a constant"),
    ],
)
def test_code_that_would_link_wrongly_is_refused(linked, top, cause):
    with pytest.raises(DngateError, match=cause):
        compile_linked(linked(top=top, one="x = 1", back="from app.top import main"), "x64")


ROWS = """
    class Attr:
        def __init__(self, number, name, **details):
            self.number = number
            self.name = name
            for key in details:
                setattr(self, key, details[key])
    class Thing:
        def read(self, row):
            getter = getattr(self, "get_" + row.name, None)
            return getter() if getter else getattr(self, row.name, row.fallback)
"""


def test_attributes_reached_by_name_are_still_found(linked, run):
    program = linked(
        rows=ROWS,
        top="""
            import json
            from app.rows import Attr, Thing
            class Port(Thing):
                def __init__(self):
                    self.plain_row, self.from_json, self.line1_speed, self.tx_led = 1, 2, 3, 4
                    self.pin2, self.compared = 5, 6
                def get_computed_row(self): return self.plain_row + 10
                def get_line2_speed(self): return 12
            def main():
                port, number = Port(), 2
                rows = [Attr(1, "plain_row", fallback=0), Attr(2, "computed_row", fallback=0),
                        Attr(3, "absent_row", fallback=9), Attr(4, "compared", fallback=0)]
                rows += [Attr(5, "line%d_speed" % n, fallback=0) for n in (1, 2)]
                names = list(json.loads('{"from_json": 0}')) + ["tx" + "_led", f"pin{number}"]
                return ([port.read(row) for row in rows], [getattr(port, n) for n in names],
                        [row.number for row in rows if row.name in ("compared", "other")])
        """,
    )
    assert run(program) == "([1, 11, 9, 6, 3, 12], [2, 4, 5], [4])"
    for name in ("computed_row", "compared"):
        assert (name in program.source) == ("fallback" in program.source)


def test_row_names_are_kept_if_one_is_used_as_text(linked, run):
    top = "from app.rows import Attr\ndef main(): return Attr(1, 'shown').name.upper()"
    assert run(linked(rows=ROWS, top=top)) == "SHOWN"


def test_shared_spellings_never_meet(linked, run):
    program = linked(
        top="""
            import struct
            from collections import deque
            SCALE = 100
            class Base:
                limit = 7
                def __init__(self, first, *, second=SCALE):
                    self._own, self.seen, self._queue = first, second, deque((), 2)
                def _hook(self): return 0
                def total(self, extra):
                    def inner():
                        nonlocal extra
                        extra += SCALE
                    inner()
                    self._queue.append(extra)
                    return self._own + self._hook() + self._queue.popleft() + self.limit
                @property
                def doubled(self): return self._own * 2
            class Child(Base):
                limit = Base.limit + SCALE
                def __init__(self, third):
                    super().__init__(second=3, first=third)
                    self._more = 1000
                def _hook(self): return self._more + super()._hook()
            class Stranger:
                def __init__(self): self._own, self._else, self.pack = 1, 2, struct.pack("B", 65)
                def append(self, other): return self._own, self._else, other.seen, self.pack
            def local_class(start):
                class Inner:
                    begins = start
                    def value(self): return self.begins
                return Inner().value()
            def main():
                child = Child(20)
                ordered = sorted([1, 2], key=lambda key: -key)
                return (child.total(5), child.doubled, Stranger().append(child), local_class(8),
                        ordered)
        """
    )
    assert run(program) == "(1232, 40, (1, 2, 3, b'A'), 8, [2, 1])"


def test_no_cut_parts_a_name_from_its_later_value(linked, run, tmp_path):
    program = linked(
        top="""
            def first(): return [1][0]  # a list keeps these from being inlined
            def early(): return [late()][0]
            def late(): return [first() + 1][0]
            total = 0
            def add():
                global total
                total += early()
            def show(): return [total][0]
            def main():
                add()
                return show()
        """
    )
    assert run(program) == "2"
    assert len(list(tmp_path.glob("dngate0?.z"))) == 5


def test_a_class_that_forwards_attributes_finds_them(linked, run):
    program = linked(
        top="""
            class Real:
                def __init__(self): self.filler, self.more, self.wanted = 1, 2, 3
                def again(self): return self.filler + self.filler + self.more + self.more
            class Proxy:
                def __getattr__(self, key): return getattr(Real(), key)
                def fetch(self): return self.wanted
            def main(): return Proxy().fetch()
        """
    )
    assert run(program) == "3"
