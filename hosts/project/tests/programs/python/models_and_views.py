# Drivers: checked
import aiosqlite, sqlite3, functools, itertools
from dataclasses import dataclass, fields, asdict, astuple
from enum import Enum, IntEnum
from typing import ClassVar, Literal, Final, Iterable
from flask import request, Blueprint
bp = Blueprint("a", __name__)
type Way = Literal["ASC", "DESC"]
Way2 = Literal["ASC", "DESC"]

async def a(path, x):
    async with aiosqlite.connect(path) as db:
        async with db.execute("SELECT a FROM t WHERE b = ? ORDER a", (x,)) as cur:  # expect: syntax
            async for row in cur:
                await db.execute(f"DELETE FROM t WHERE a = {row[0]}")  # expect: unknown
        await db.execute_fetchall("SELECT FROM t")  # expect: syntax

@dataclass
class Model:
    TABLE: ClassVar[str] = "m"
    id: int
    name: str
    def save(self, db):
        d = asdict(self)
        db.execute(f"INSERT INTO {self.TABLE} ({', '.join(d)}) VALUES ({', '.join('?' * len(d))})", tuple(d.values()))  # expect: valid
        db.execute(f"UPDATE m SET {' '.join(f'{f.name} = ?' for f in fields(self))}", astuple(self))  # expect: syntax
    @classmethod
    def load(cls, db):
        db.execute(f"SELECT {', '.join(f.name for f in fields(cls))} FROM {cls.__name__.lower()}")  # expect: valid
def cols(db):
    db.execute(f"SELECT {', '.join(f.name for f in fields(Model))} FROM m")  # expect: valid
    db.execute(f"SELECT {' '.join(f.name for f in fields(Model))} x FROM m")  # expect: syntax

class Sort(Enum):
    NEW = ("id", "DESC")
    OLD = ("id", "ASC")
    def sql(self):
        c, d = self.value
        return f"{c} {d}"
class Level(IntEnum):
    A = 1
ORDER: Final = {Sort.NEW: "id DESC", Sort.OLD: "id"}

def retry(times):
    def deco(fn):
        @functools.wraps(fn)
        def inner(*a, **k):
            for _ in range(times):
                try:
                    return fn(*a, **k)
                except sqlite3.OperationalError:
                    continue
        return inner
    return deco
def query(fn):
    def inner(db, *a):
        return db.execute(fn(*a))  # expect: unknown
    return inner
@query
def broken():
    return "SELECT a FROM t WHERE"
def use(db: sqlite3.Connection):
    broken(db)
@retry(3)
def run(db, sql, *p):
    return db.execute(sql, p)
@functools.lru_cache
def marks(n): return ",".join("?" for _ in range(n))

def like(v): return f"name LIKE '%{v}%'"
def batches(xs, n):
    for i in range(0, len(xs), n):
        yield xs[i:i + n]
def b[T](db, s: Sort, w: Way, w2: Way2, ids: list[int], n: int, flag: bool):
    run(db, f"SELECT 1 FROM t ORDER BY {Sort[request.args['s']].sql()}")  # expect: valid
    run(db, f"SELECT 1 FROM t ORDER BY {ORDER[s]} LIMIT {Level.A}")  # expect: valid
    run(db, f"SELECT 1 FROM t ORDER BY a {w}, b {w2}")  # expect: unknown
    run(db, "SELECT 1 FROM t WHERE " + like(request.args.get("q")))  # expect: injection
    run(db, f"SELECT 1 FROM t WHERE a IN ({marks(len(ids))})", *ids)  # expect: valid
    run(db, f"SELECT 1 FROM t WHERE a IN ({",".join(str(i) for i in ids)})")  # expect: unknown
    run(db, f"SELECT 1 FROM t WHERE a = {flag} AND b = {int(flag)} AND c > {n + 1} AND d < {n * 2}")  # expect: unknown
    for chunk in batches(ids, 50):
        run(db, "INSERT INTO t VALUES " + ",".join(["(?)"] * len(chunk)), *chunk)  # expect: unknown
    for chunk in itertools.batched(ids, 50):
        run(db, "INSERT INTO t VALUES " + ",".join(["(?)"] * len(chunk)), *chunk)  # expect: valid
    try:
        q = "SELECT 1"
    except* ValueError:
        q = "x"
    run(db, q)  # expect: valid
    run(db, "SELECT a FROM t" + " WHERE b" * flag + " WHERE c" * bool(n))  # expect: syntax

class QB:
    def __init__(self): self._w, self._p, self._o = [], [], None
    def where(self, c, *p):
        self._w.append(c); self._p.extend(p); return self
    def order(self, o): self._o = o; return self
    def build(self):
        s = "SELECT * FROM t"
        if self._w: s += " WHERE " + " AND ".join(self._w)
        if self._o: s += "ORDER BY " + self._o
        return s, self._p
def c(db, a):
    q = QB()
    if a: q = q.where("a = ?", a)
    db.execute(*q.build())  # expect: valid
    sql, p = q.order("a").build()
    db.execute(sql, p)  # expect: syntax
    db.execute(*QB().where("a = ?", 1).where("", 2).build())  # expect: syntax
@bp.route("/x", methods=["POST"])
def d():
    db = sqlite3.connect("a")
    body = request.json
    sets = [f"{k} = ?" for k in ("a", "b") if k in body]
    if not sets: return
    db.execute(f"UPDATE t SET {', '.join(sets)}", [body[k] for k in ("a", "b") if k in body])  # expect: valid
    db.execute("UPDATE t SET " + ", ".join(f"{k} = ?" for k in body.keys()), list(body.values()))  # expect: injection syntax
    n = body.get("n", 5)
    if not isinstance(n, int): return
    db.execute(f"SELECT 1 LIMIT {n}")  # expect: valid
    v = {"a": "x", "b": "y"}.get(request.args.get("k", "a"))
    db.execute(f"SELECT {v} FROM t ORDER BY {request.args.get('o') or 'id'}")  # expect: injection
    db.execute("SELECT '" + "".join(c for c in request.args["z"] if c.isalnum()) + "'")  # expect: valid
    db.execute(f"SELECT {float(request.args['f'])}, {request.args.get('p', type=int) or 1}")  # expect: valid
    db.execute('SELECT "' + request.args["c"].replace('"', '""') + '" FROM t')  # expect: valid
