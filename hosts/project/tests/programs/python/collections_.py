# Drivers: checked
import functools
import itertools
import sqlite3

db = sqlite3.connect("a.db")
ORDERS = {"new": "id DESC", "name": "name"}
BROKEN = {"new": "id DESC", "name": "name,"}
FIELDS = ["id", "name"]
FIELDS.append("size")
GROWING = ["id"]
SHARED = ["id", "name"]
if len(FIELDS) > 2:
    LIMIT = " LIMIT 3"
else:
    LIMIT = "LIMIT 2 2"


def grow():
    GROWING.append("from")


def listed(names):
    return ", ".join(names)


def module_variables(key):
    db.execute("SELECT 1 FROM t ORDER BY " + ORDERS[key] + LIMIT)  # expect: valid
    db.execute("SELECT 1 FROM t ORDER BY " + BROKEN.get(key, "id"))  # expect: syntax
    db.execute(f"SELECT {', '.join(FIELDS)} FROM t")  # expect: valid
    db.execute(f"SELECT {', '.join(GROWING)} FROM t")  # expect: unknown
    db.execute(f"SELECT {listed(SHARED)} FROM t")  # expect: valid


def comprehensions(a, b):
    values = {"a": a, "b": b}
    given = {key: value for key, value in values.items() if value is not None}
    tests = [f"{key} = :{key}" for key in given]
    db.execute("SELECT 1 FROM t WHERE " + " AND ".join(tests), given)  # expect: syntax
    if given:
        db.execute("SELECT 1 FROM t WHERE " + " AND ".join(tests), given)  # expect: valid
    db.execute("SELECT " + ", ".join(f"{t}.{c}" for t in "xy" for c in FIELDS) + " FROM x, y")  # expect: valid
    db.execute(" ".join(filter(None, ["SELECT 1 FROM t", a and "WHERE a", b and "LIMIT 1"])))  # expect: valid


def filtered(a: bool, b: bool):
    parts = ["SELECT 1 FROM t", "WHERE a" if a else "", "AND b" if b else None]
    db.execute(" ".join(part for part in parts if part))  # expect: syntax
    db.execute(" ".join(filter(None, parts[:2])))  # expect: valid


def in_order():
    clauses = {"SELECT": "id", "FROM": "t"}
    clauses["WHERE"] = "a"
    clauses["SELECT"] = "name"
    db.execute(" ".join(f"{k} {v}" for k, v in clauses.items()))  # expect: valid
    del clauses["FROM"]
    clauses.update(FROM="u")
    db.execute(" ".join(f"{k} {v}" for k, v in clauses.items()))  # expect: syntax
    db.execute(" ".join({"SELECT id", "FROM t"}))  # expect: syntax


def conditions(a, b):
    if a:
        yield "a = 1"
    if b:
        yield from ("b = 1", "c = 1")


def generators(a, b):
    db.execute("SELECT 1 FROM t WHERE " + " AND ".join(conditions(a, b)))  # expect: syntax
    db.execute("SELECT 1 FROM t WHERE " + (" AND ".join(conditions(a, b)) or "1"))  # expect: valid
    names = (name for name in FIELDS)
    db.execute(f"SELECT {', '.join(names)} FROM t ORDER BY {', '.join(names)}")  # expect: syntax


def add_test(tests, text):
    tests.append(text)


def aliases():
    tests = ["a"]
    same = tests
    same += ["b b"]
    db.execute("SELECT 1 FROM t WHERE " + " OR ".join(tests))  # expect: syntax
    tests = ["a"]
    other = tests + ["b b"]
    add_test(tests, "c")
    db.execute("SELECT 1 FROM t WHERE " + " OR ".join(tests))  # expect: valid
    add_test(tests, "")
    db.execute("SELECT 1 FROM t WHERE " + " OR ".join(tests))  # expect: syntax


def select(*columns, table="t", **tests):
    sql = f"SELECT {', '.join(columns) or '*'} FROM {table}"
    if tests:
        sql += " WHERE " + " AND ".join(f"{name} = :{name}" for name in tests)
    return sql


def arguments():
    db.execute(select("a", "b", table="u"))  # expect: valid
    db.execute(select(*FIELDS, **{"table": "u", "x": 1}), {"x": 1})  # expect: valid
    db.execute(select(order=1), {"order": 1})  # expect: syntax
    db.execute(select("a", **{"table": ""}))  # expect: syntax
    db.execute(functools.partial(select, table="group")("a"))  # expect: syntax


def numbered(rows):
    sql = "SELECT 1 FROM t"
    for at, _ in enumerate(rows):
        sql += (" WHERE " if at == 0 else " AND ") + f"c{at}"
    db.execute(sql)  # expect: valid
    sql = "SELECT 1 FROM t"
    for at, _ in enumerate(rows, 1):
        sql += (" WHERE " if at == 0 else " AND ") + f"c{at}"
    db.execute(sql)  # expect: syntax
    first, *rest = FIELDS
    db.execute(f"SELECT {first} FROM t ORDER BY {rest[-1]}")  # expect: valid
    db.execute("SELECT " + ", ".join(f"{a} AS {b}" for a, b in zip(FIELDS, "xyz")))  # expect: valid
    db.execute("SELECT " + " ".join(itertools.chain(FIELDS, ["FROM t"])))  # expect: syntax
    db.execute("SELECT " + ", ".join(sorted(FIELDS)[::-1]))  # expect: valid


def matching(shape):
    match shape:
        case "all" | "any":
            test = "1"
        case ["range", low, high]:
            test = f"a BETWEEN {int(low)} AND {int(high)}"
        case {"id": id} if id:
            test = "id = 1"
        case _:
            raise ValueError(shape)
    db.execute("SELECT 1 FROM t WHERE " + test)  # expect: valid
    match shape:
        case "all":
            test = ""
    db.execute("SELECT 1 FROM t WHERE " + test)  # expect: syntax


def control(items):
    for item in items:
        if item:
            test = "a"
            break
    else:
        test = ""
    db.execute("SELECT 1 FROM t WHERE " + test)  # expect: syntax
    try:
        limit = f" LIMIT {int(items)}"
    except ValueError:
        limit = ""
    else:
        limit += " OFFSET 1"
    db.execute("SELECT 1 FROM t" + limit)  # expect: valid
    sql = "SELECT 1"

    def more(text):
        nonlocal sql
        sql += text

    more(" FROM")
    db.execute(sql)  # expect: syntax
    more(" t")
    db.execute(sql)  # expect: valid
