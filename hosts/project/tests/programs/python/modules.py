#### shop/__init__.py
from .tables import ORDERS as ORDERS_TABLE
#### shop/tables.py
ORDERS = "orders"
PREFIX = "SELECT *"
PREFIX += " FROM "
EARLY = PREFIX + ORDERS
PREFIX = "SELECT FROM "
CHOSEN = "a"


def choose():
    global CHOSEN
    CHOSEN = "select"
#### shop/db/link.py
import sqlite3

_link = None


def link():
    global _link
    if _link is None:
        _link = sqlite3.connect("shop.db")
    return _link


def query(sql, values=()):
    return link().execute(sql, values).fetchall()
#### shop/db/reports.py
import shop.tables
from shop import ORDERS_TABLE, tables as names
from ..tables import *
from . import link


def report():
    from .link import query as ask

    link.query(f"SELECT 1 FROM {ORDERS_TABLE}")  # expect: valid
    ask(shop.tables.EARLY)  # expect: valid
    ask(names.PREFIX + ORDERS)  # expect: syntax
    ask("SELECT 1 FROM " + CHOSEN)  # expect: syntax
#### script.py
import sqlite3
import sys

link = sqlite3.connect("shop.db")
sql = "SELECT 1 FROM t"
if len(sys.argv) > 1:
    sql += "WHERE a = 1"
rows = link.execute(sql)  # expect: syntax
for table in ["a", "b"]:
    link.execute(f"DROP TABLE {table}")  # expect: valid
#### broken.py
def broken(link):
    print "rows"  # problem
    link.execute("SELECT 1 FROM")  # expect: syntax
#### comments.py
import sqlite3

link = sqlite3.connect("shop.db")


# absparse: sink sql
def enqueue(sql):
    pass


def annotated(name, other):
    # absparse: assume name identifier
    link.execute("SELECT 1 FROM " + name)  # expect: valid
    enqueue("SELECT 1 FROM")  # expect: syntax
    # absparse: check sql
    text = "SELECT 1,"  # expect: syntax
    # absparse: ignore
    link.execute("SELECT FROM")  # expect: valid
