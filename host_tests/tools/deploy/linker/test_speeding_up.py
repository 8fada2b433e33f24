"""Direct calls, inlining and spelling must leave a program doing what Python says it does."""

import ast
import textwrap

import pytest

from dngate_tools.deploy.linker.compiler import explain
from dngate_tools.deploy.linker.spelling import quick_names
from host_tests.harness.runtime import run_micropython
from host_tests.tools.deploy.pc import needs_x64_micropython

pytestmark = needs_x64_micropython

CODECS = """
class Plain:
    def scale(self, x): return x
    @classmethod
    def make(cls): return cls()
class Double(Plain):
    def scale(self, x): return 2 * x
class Stranger:
    def scale(self, x): return -x
    def count(self, x): return 77
"""

PROGRAMS = {
    "an heir overrides": """
        def use(codec: Plain): return codec.scale(5)
        def main(): return use(Plain()), use(Double()), Plain.scale(Double(), 1)
    """,
    "an heir narrows a member": """
        class Base:
            def __init__(self, codec: Plain): self.codec = codec
            def go(self): return self.codec.scale(5)
        class Special(Base):
            def __init__(self): self.codec: Double = Double()
        def main(): return Base(Plain()).go(), Special().go()
    """,
    "a comprehension hides a parameter": """
        def use(codec: Plain, others: "list[Stranger]"):
            return codec.scale(5), [codec.scale(5) for codec in others]
        def main(): return use(Plain(), [Stranger()])
    """,
    "an annotation stands alone": """
        class Holder:
            def __init__(self):
                self.codec: Plain
                self.codec = Double()
        def main():
            holder = Holder()
            holder.codec = Plain()
            return holder.codec.scale(5)
    """,
    "a class method makes the heir": """
        def use(codec: Plain): return codec.scale(5)
        def main(): return use(Plain()), use(Double.make())
    """,
    "starred parameters": """
        def use(*items: Stranger): return items.count(items[0])
        def main(): return use(Stranger())
    """,
    "a variable holds two classes": """
        def main():
            found = []
            for number in (0, 1):
                codec = Plain()
                if number: codec = Stranger()
                found.append(codec.scale(3))
            return found
    """,
    "an attribute takes a method's place": """
        def main():
            codec = Stranger()
            codec.scale = abs
            return codec.scale(-4), Stranger().scale(4)
    """,
    "a method is also handed on": """
        def main():
            codec = Stranger()
            return codec.scale(1), list(map(codec.scale, (2, 3)))
    """,
    "an early return, inside the caller's loop": """
        def sign(x):
            if x < 0: return -1
            if x:
                x = 1
                return x
        def main():
            found = ()
            for x in (-5, 0, 7):
                result = sign(x)
                found += (x, result)
            return found
    """,
    "a return from a loop": """
        def find(items):
            for item in items:
                if item > 2: return item
            return -1
        def main():
            found = find((1, 3, 5))
            return found
    """,
    "a finally after a return": """
        busy = [0, 0]
        def read(channel):
            busy[channel] = 1
            try: return channel + 1
            finally: busy[channel] = 0
        def main():
            value = read(len(""))
            return value, busy
    """,
    "the order of evaluation": """
        log = []
        def note(x):
            log.append(x)
            return x
        def second(a, b):
            log.append("body")
            return b - a
        def never(a): return log.append("never")
        def main():
            if not second(note(1), note(2)) or note(0) and never(0): return None
            return log
    """,
    "nested, with a local that is a global elsewhere": """
        limit = 3
        def inner(a):
            b = a + limit
            return b
        def middle(a):
            b = inner(a + 1)
            return a, b
        def other(): return limit
        def main():
            b = 10
            pair = middle(b * 2)
            return pair, b, shadowing()
        def shadowing():
            limit = 100
            more = other()
            return limit + more
    """,
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_it_gives_what_cpython_gives(name, linked, run):
    source = CODECS + textwrap.dedent(PROGRAMS[name])
    scope = {}
    exec(source, scope)
    assert run(linked(top=source)) == str(scope["main"]())


@pytest.mark.parametrize("linked", [True], indirect=True)
def test_known_calls_lose_their_lookup_and_a_crash_in_one_still_has_its_place(linked, run):
    program = linked(
        top="""
            class Scale:
                def __init__(self): self.tare = 0
                def net(self, gross):
                    share = gross // self.tare
                    return share
                def unused(self): return 1
            def weigh(scale: Scale):
                gross = 5
                result = scale.net(gross)
                return result
            def main(): return [weigh(Scale()), weigh(Scale())]
        """
    )
    nodes = list(ast.walk(ast.parse(program.source)))
    assert sum(isinstance(node, ast.FunctionDef) for node in nodes) == 3
    assert "app/top.py:4-5 (Scale.net)" in explain(run(program), program)


def test_the_quick_names_have_the_hashes_1_to_64_on_micropython():
    hashes = run_micropython("-c", f"print([hash(name) for name in {quick_names()}])")
    assert hashes == f"{list(range(1, 65))}\n"
