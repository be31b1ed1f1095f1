# Drivers: checked
import inspect
import re
import sqlite3
import string
import textwrap
from textwrap import dedent

db = sqlite3.connect("a.db")
TABLE = "items"
COLUMNS = ["id", "name"]
SELECT = f"SELECT {', '.join(COLUMNS)} FROM {TABLE}"
TEMPLATE = "SELECT %(columns)s FROM %(table)s"


def f_strings(desc, n):
    direction = "DESC" if desc else "ASC"
    db.execute(f"{SELECT} ORDER BY id {direction} LIMIT {int(n)}")  # expect: valid
    db.execute(f"{SELECT} ORDER BY id{direction} {direction} {direction}")  # expect: syntax
    db.execute(f"SELECT '{{}}', {n:d}, {1.5:.2f}, {TABLE!r} FROM {TABLE:>10}")  # expect: valid
    db.execute(f"SELECT * FROM {TABLE} LIMIT {n}")  # expect: unknown


def percents(n):
    db.execute("SELECT %s FROM %s LIMIT %d" % ("id", TABLE, n))  # expect: valid
    db.execute("SELECT %s, FROM %s" % ("id", TABLE))  # expect: syntax
    db.execute(TEMPLATE % {"columns": "id", "table": TABLE})  # expect: valid
    db.execute(TEMPLATE % dict(columns="id,", table=TABLE))  # expect: syntax
    pair = ("id", TABLE)
    db.execute("SELECT %s FROM %s WHERE a LIKE 'x%%'" % pair)  # expect: valid
    db.execute(("SELECT %s FROM t LIMIT " + str(int(n))) % "id")  # expect: valid
    db.execute(("SELECT %s FROM t LIMIT " + str(int(n))) % "id,")  # expect: syntax


def formats(flag):
    db.execute("SELECT {0}, {0} FROM {table}".format("id", table=TABLE))  # expect: valid
    db.execute("SELECT {} FROM {}".format(*["id", "order"]))  # expect: syntax
    template = "SELECT {c} FROM t" + (" WHERE {c} = 1" if flag else "")
    db.execute(template.format(**{"c": "id"}))  # expect: valid
    db.execute(template.format_map({"c": "*"}))  # expect: syntax
    column = "id"
    db.execute("SELECT {column} FROM t".format(**locals()))  # expect: valid
    db.execute(string.Template("SELECT $a FROM ${b}").substitute(a="id", b="t"))  # expect: valid
    db.execute(string.Template("SELECT $a FROM ${b}").substitute(a="", b="t"))  # expect: syntax


def joins(ids):
    if not ids:
        return
    db.execute("SELECT 1 FROM t WHERE id IN (" + ",".join("?" * len(ids)) + ")", ids)  # expect: valid
    db.execute("SELECT 1 FROM t WHERE id IN (" + " ".join("?" for _ in ids) + ")", ids)  # expect: syntax
    db.execute("SELECT 1 FROM t WHERE id IN (" + ("?, " * len(ids))[:-2] + ")", ids)  # expect: valid
    db.execute("SELECT 1 FROM t WHERE id IN (" + ("?, " * len(ids))[:-1] + ")", ids)  # expect: syntax
    db.execute("SELECT 1 FROM t WHERE id IN (" + ("?," * len(ids)).rstrip(",") + ")", ids)  # expect: valid
    db.execute("SELECT 1 FROM t WHERE id IN (%s)" % ", ".join(map(str, map(int, ids))))  # expect: valid
    db.execute("SELECT 1 FROM t WHERE id IN (%s)" % ", ".join(str(int(i)) for i in ids))  # expect: valid
    db.execute(f"SELECT 1 FROM t WHERE id IN {tuple(int(i) for i in ids)}")  # expect: syntax


def appending(names):
    sql = "UPDATE t SET "
    for _ in names:
        sql += "a = 1, "
    db.execute(sql[:-2] + " WHERE id = 1")  # expect: syntax
    sql = "UPDATE t SET b = 2, "
    for _ in names:
        sql += "a = 1, "
    db.execute(sql.removesuffix(", ") + " WHERE id = 1")  # expect: valid
    db.execute(sql + " WHERE id = 1")  # expect: syntax


def indented(flag):
    head = dedent("""\
        SELECT id
        FROM t
    """)
    db.execute(head + "WHERE a = 1")  # expect: valid
    db.execute(head.strip() + "WHERE a = 1")  # expect: syntax
    db.execute("SELECT id FROM t" + textwrap.dedent("   WHERE a = 1"))  # expect: syntax
    db.execute(dedent(f"""  # expect: syntax
        SELECT id FROM t {'WHERE a' if flag else ''}
    """))
    db.execute(inspect.cleandoc(head))  # expect: valid
    db.execute(" ".join(head.split()))  # expect: valid
    db.execute("".join(head.splitlines()) + " x y")  # expect: syntax
    db.execute(re.sub(r"\s+", " ", head))  # expect: valid
    db.execute(re.sub(r"\s+", "", head))  # expect: syntax


def unassigned(kind):
    if kind == "a":
        test = "a = 1"
    elif kind == "b":
        test = "b = 1"
    db.execute(f"SELECT 1 FROM t WHERE {test} {test[:0]}")  # expect: valid


def absent(table=None):
    direction = "DESC" if table else None
    db.execute(f"SELECT 1 FROM t ORDER BY a {direction}")  # expect: syntax
    db.execute("SELECT 1 FROM t ORDER BY a " + direction)  # expect: valid
