"""generate.py programs|models FOLDER

Writes seeded programs into FOLDER, runs them, and prints each text that they send: the file, the
line and the text in hexadecimal.
"""
import contextlib, io, itertools, pathlib, random, re, sqlite3, sys, types

HEAD = """\
import asyncio, base64, collections, contextlib, copy, dataclasses, datetime, enum, functools, hashlib, html, inspect, io
import itertools, json, logging, math, random, re, sqlite3, string, sys, textwrap, time, types, typing, urllib.parse, uuid
from outside import unseen
db = sqlite3.connect("")
WORDS = ["u", "v"]
WORDS.append("w")
class Color(enum.Enum):
    RED = "r"
    BLUE = "b"
class Way(str, enum.Enum):
    UP = "u"
@dataclasses.dataclass
class Point:
    x: str
    y: str = "y"
class Pair(typing.NamedTuple):
    a: str
    b: str = "b"
class Box:
    mark = "<"
    def __init__(self, start, *more, end=">"):
        self.parts, self.end = [start, *more], end
    def add(self, part):
        self.parts.append(part)
        return self
    def __len__(self):
        return len(self.parts) - 1
    @property
    def text(self):
        return self.mark + "|".join(self.parts) + self.end
class Crate(Box):
    mark = "["
    def add(self, part):
        return super().add(part + "!")
def each(first, flag):
    yield first
    if flag:
        yield from WORDS
def push(items, item, twice=False):
    items += [item] * (2 if twice else 1)
def named(first="f", **rest):
    return first + "".join(k + v for k, v in rest.items())
"""

CHOICES = {
    "TEXT": ["s", "t", "WORD", "WORD", "TEXT + TEXT", 'f"{s}-{NUMBER}"', '"%s:%d" % (TEXT, NUMBER)', '"{1}{0}".format(TEXT, WORD)',
             '",".join(LIST)', "(TEXT if TEST else TEXT)", "(s or WORD)", "s[1:]", "t[:-1]", "s.upper()", "box.text", "d.get(WORD, TEXT)",
             "named(TEXT, k=WORD)", "named(**d)", "inner(TEXT)", "(lambda z=t: z + s)()", "Point(TEXT).x", "WORD * n"],
    "WORD": ['"a"', '"b"', '"c "', '""'],
    "NUMBER": ["n", "2", "len(xs)", "len(items)", "n + 1"],
    "TEST": ["a", "b", "not a", "s", "items", "box", "n > 1", "xs", "WORD in d", "s == WORD", "(TEST and TEST)", "(TEST or TEST)"],
    "LIST": ["items", "items", "[TEXT, WORD]", "WORDS", "[str(int(x)) for x in xs]", "[w + WORD for w in items if w]", "list(each(TEXT, TEST))",
             "items[1:]", "items + [TEXT]", "list(d)", "list(d.values())", "[WORD] * n", "[*items, WORD]"],
    "STEP": ["s = TEXT", "s += TEXT", "t += WORD", "s, t = t, s", "items.append(TEXT)", "items = list(LIST)", "push(items, WORD, twice=b)",
             "d[WORD] = TEXT", "d.pop(WORD, None)", "box.add(TEXT)", "other = items; other.append(WORD)", "change(WORD)", "db.executescript(str(TEXT))"],
    "BLOCK": ["if TEST:", "if TEST:|else:", "if TEST:|elif TEST:", "for x in xs:", "for t in list(LIST)[:2]:", "for i in range(n):|else:",
              "try:|except ValueError:", "try:|finally:", "with contextlib.suppress(ValueError):"],
}


def expand(template, depth=3):
    pick = lambda kind: random.choice(CHOICES[kind] if depth else CHOICES[kind][:2])
    return re.sub(r"\b(TEXT|WORD|NUMBER|TEST|LIST|STEP|BLOCK)\b", lambda kind: expand(pick(kind[0]), max(depth - 1, 0)), template)


def block(indent, count, exits):
    for _ in range(count):
        if indent < 3 and random.random() < 0.3:
            for head in expand("BLOCK").split("|"):
                yield "    " * indent + head
                more = ["break", "continue"] if head.startswith("for") else ["raise ValueError()"] if head[:3] in ("try", "wit") else []
                yield from block(indent + 1, 2, exits + more)
        elif exits and random.random() < 0.2:
            yield "    " * indent + expand("if TEST: " + random.choice(exits))
        else:
            yield "    " * indent + expand("STEP")


def programs():
    for _ in range(12):
        lines = []
        for number in range(5):
            lines += [f"def case{number}(a, b, n, xs):", "    n, s, t, items, d = int(n), 's', '', [], {'a': 'x'}", "    box = (Box if a else Crate)('0')",
                      "    def inner(z): return t + z", "    def change(z):", "        nonlocal s", "        s = z + 'n'", *block(1, 6, []),
                      "    db.executescript(s + t)", "    db.executescript(','.join(items) + box.text)"]
        yield lines, itertools.product([False, True], [False, True], range(3), [[], [1], [2, 3]])


POOLS = {
    "S": ["", "a", " a b ", "a,b,,c", "A'b", "12", "x\n  y\n"],
    "T": ["a", ",", "b ", "1"],
    "N": [0, 1, 2, -1, 5],
    "L": [[], ["a"], ["b", "a", "b"]],
    "D": [{}, {"a": "x"}, {"b": "y", "a": "z"}],
}


def models():
    """Each expression of the table, with constants, with a choice of them, and with values that cannot be seen."""
    table = pathlib.Path(__file__).with_name("library.txt").read_text().splitlines()
    table = [row for row in table if row and not row.startswith("#")]
    for start in range(0, len(table), 40):
        lines = []
        for row, form in itertools.product(table[start:start + 40], ["{0}", "{0}", "({0} if a else {1})", "unseen({0})"]):
            value = lambda name: "(" + form.format(*map(repr, random.choices(POOLS[name[1]], k=2))) + ")"
            *steps, last = re.sub(r"\$([A-Z])\b", value, row).split(" ; ")
            lines += [f"def case{len(lines)}(a):", *("    " + step for step in steps), f"    db.executescript('' + str({last}))"]
        yield lines, [[False], [True]]


class Probe:
    def executescript(self, text):
        if len(text) < 200:
            sent.add((sys._getframe(1).f_lineno, text))


kind, folder = sys.argv[1], pathlib.Path(sys.argv[2])
random.seed(20)
sqlite3.connect = lambda path: Probe()
sys.modules["outside"] = types.SimpleNamespace(unseen=lambda value: value)
for number, (lines, inputs) in enumerate(list({"programs": programs, "models": models}[kind]())):
    name, text, sent, scope = f"{kind}{number}.py", HEAD + "\n".join(lines) + "\n", set(), {"__name__": "__main__"}
    (folder / name).write_text(text)
    exec(compile(text, name, "exec"), scope)
    for arguments, key in itertools.product(inputs, list(scope)):
        with contextlib.suppress(Exception, SystemExit), contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            if key.startswith("case"):
                scope[key](*arguments)
    for line, text in sorted(sent):
        print(name, line, text.encode().hex())
