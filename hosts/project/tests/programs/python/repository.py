# Drivers: checked
import os, logging
import psycopg2, psycopg2.extras
from psycopg2 import sql
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Optional
from collections import defaultdict, namedtuple
from flask import Flask, request, g, current_app
log = logging.getLogger(__name__)
app = Flask(__name__)
SCHEMA = os.environ.get("SCHEMA", "public")
Col = namedtuple("Col", "name kind")
COLS = [Col("a", "int"), Col("b", "text")]
OPS = {"eq": "=", "lt": "<", "like": "ILIKE"}

def get_db():
    if "db" not in g:
        g.db = psycopg2.connect("")
    return g.db

class Repo:
    TABLE = "t"
    ALLOWED = frozenset({"a", "b"})
    def __init__(self, conn):
        self.conn = conn
    @contextmanager
    def _cur(self):
        with self.conn.cursor() as cur:
            yield cur
    def _all(self, q, *args):
        log.debug("%s %r", q, args)
        with self._cur() as cur:
            cur.execute(q, args)
            return cur.fetchall()
    def one(self, id):
        return self._all(f"SELECT * FROM {self.TABLE} WHERE id = %s", id)  # expect: valid
    def two(self, id):
        return self._all(f"SELECT * FROM {self.TABLE} WHERE id = ?", id)  # expect: syntax
    def update(self, id, **fields):
        bad = set(fields) - self.ALLOWED
        if bad or not fields:
            raise ValueError(bad)
        sets = ", ".join(f"{k} = %s" for k in fields)
        self._all(f"UPDATE t SET {sets} WHERE id = %s", *fields.values(), id)  # expect: unknown
    def upd2(self, id, name=None, age=None):
        sets, vals = [], []
        for k, v in (("name", name), ("age", age)):
            if v is not None:
                sets.append(f"{k} = %s"); vals.append(v)
        self._all(f"UPDATE t SET {', '.join(sets)} WHERE id = %s", *vals, id)  # expect: syntax
    def bulk(self, rows):
        if not rows: return
        vals = ", ".join(["(%s, %s)"] * len(rows))
        self._all("INSERT INTO t (a, b) VALUES " + vals, *[x for r in rows for x in r])  # expect: valid
    def page(self, n: int, size: int = 20):
        self._all(f"SELECT * FROM {SCHEMA}.t LIMIT {size} OFFSET {(n - 1) * size}")  # expect: unknown

@app.route("/s")
def search():
    cur = get_db().cursor()
    where, params = [], []
    for k, v in request.args.items():
        if k in Repo.ALLOWED:
            where.append(f"{k} = %s"); params.append(v)
    q = "SELECT * FROM t"
    if where:
        q += " WHERE " + " AND ".join(where)
    cur.execute(q, params)  # expect: valid
    w2 = [f"{k} = %s" for k in request.args]
    cur.execute("SELECT * FROM t WHERE true AND " + " AND ".join(w2 + ["true"]), list(request.args.values()))  # expect: injection
    op = OPS.get(request.args.get("op"))
    if op is None:
        return "bad", 400
    cur.execute(f"SELECT * FROM t WHERE a {op} %s", [1])  # expect: valid
    sort = request.args.get("sort", "a")
    desc = sort.startswith("-")
    col = sort.lstrip("-")
    if col not in Repo.ALLOWED:
        col = "a"
    cur.execute(f"SELECT * FROM t ORDER BY {col} {'DESC' if desc else 'ASC'}")  # expect: valid
    cur.execute(f"SELECT * FROM t ORDER BY {sort}")  # expect: injection
    data = request.get_json() or {}
    cur.execute("SELECT * FROM t WHERE id IN (%s)" % ",".join(str(i) for i in data.get("ids", [0])))  # expect: injection syntax
    cur.execute("SELECT * FROM t WHERE id IN (%s)" % ",".join(data["ids"]))  # expect: injection syntax
    name = data.get("name", "")
    cur.execute(f"SELECT * FROM t WHERE a = {name!r}")  # expect: injection
    cur.execute("SELECT * FROM t WHERE d > now() - INTERVAL %s", ["1 day"])  # expect: valid
    cur.execute("SET statement_timeout = %s", [5])  # expect: valid
    cur.execute("CREATE TABLE t (" + ", ".join(f"{c.name} {c.kind}" for c in COLS) + ")")  # expect: valid
    try:
        n = int(request.args.get("n", ""))
    except ValueError:
        n = 10
    cur.execute(f"SELECT * FROM t LIMIT {max(1, min(n, 100))}")  # expect: valid
    q = sql.SQL("SELECT * FROM {}").format(sql.Identifier("t"))
    parts = []
    for k in data:
        parts.append(sql.SQL("{} = {}").format(sql.Identifier(k), sql.Placeholder()))
    if parts:
        q += sql.SQL(" WHERE ") + sql.SQL(" AND ").join(parts)
    cur.execute(q, list(data.values()))  # expect: valid
    cur.execute(q + sql.SQL("ORDER a"), list(data.values()))  # expect: syntax
    cur.execute("COMMIT")  # expect: valid
    cur.execute("selct 1")  # expect: syntax

class Kind(StrEnum):
    A = auto()
    B = "b c d"

@dataclass(frozen=True)
class Filter:
    kind: Optional[Kind] = None
    tags: list[str] = field(default_factory=list)
    def clause(self):
        out = []
        if self.kind: out.append("kind = %s")
        if self.tags: out.append("tags && %s")
        return ("WHERE " + " AND ".join(out)) if out else ""
    def bad(self):
        out = []
        if self.kind: out.append("kind = %s")
        return "WHERE " + " AND ".join(out)

def find(conn, f: Filter):
    conn.cursor().execute(f"SELECT * FROM t {f.clause()}", conn.values)  # expect: valid
    conn.cursor().execute(f"SELECT * FROM t {f.bad()}", conn.values)  # expect: syntax
    conn.cursor().execute(f"SELECT {Kind.A} FROM t")  # expect: valid
    conn.cursor().execute(f"SELECT {Kind.B} FROM t")  # expect: syntax

def find2(conn, f):
    conn.cursor().execute(f"SELECT * FROM t {f.clause()}", conn.values)  # expect: valid

def render(node):
    match node:
        case ("and", a, b): return f"({render(a)} AND {render(b)})"
        case ("not", a): return f"NOT {render(a)}"
        case _: return "x = 1"
def render2(node):
    if isinstance(node, list):
        return "(" + " OR ".join(render2(n) for n in node)
    return "x = 1"
def tree(cur, node):
    cur.execute("SELECT 1 FROM t WHERE " + render(node))  # expect: valid
    cur.execute("SELECT 1 FROM t WHERE " + render2(node))  # expect: syntax

MIGRATIONS = ["CREATE TABLE a (x int)", "ALTER TABLE a ADD y int,"]
def migrate(cur, version):
    for n, m in enumerate(MIGRATIONS[version:], version):
        cur.execute(m)  # expect: syntax
    groups = defaultdict(list)
    groups["w"].append("a = ")
    cur.execute("SELECT 1 WHERE " + " AND ".join(groups["w"]))  # expect: syntax
    i = 0; s = ""
    while i < version:
        s += "%s" if i == 0 else ", %s"
        i += 1
    cur.execute(f"SELECT 1 WHERE a IN ({s})", [0] * version)  # expect: syntax
    if (t := version and "t"):
        cur.execute(f"SELECT 1 FROM {t}")  # expect: valid
    cur.execute("SELECT 1 FROM t WHERE a IN (???)".replace("???", ",".join(["%s"] * (len(version) + 1))), version)  # expect: valid
