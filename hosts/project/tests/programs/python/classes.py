# Drivers: checked
import asyncio
import enum
import functools
import sqlite3
from abc import ABC, abstractmethod
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

db = sqlite3.connect("a.db")


class Query:
    def __init__(self, table):
        self.table = table
        self.tests = []

    def where(self, test):
        self.tests.append(test)
        return self

    def __bool__(self):
        return bool(self.tests)

    @property
    def clause(self):
        return " WHERE " + " AND ".join(self.tests)

    def __str__(self):
        return f"SELECT * FROM {self.table}" + (self.clause if self else "")


def builders(flag):
    query = Query("t")
    if flag:
        query.where("a").where("b")
    db.execute(str(query))  # expect: valid
    db.execute("SELECT 1 FROM t" + query.clause)  # expect: syntax


class Table(ABC):
    name = ""
    columns = ("id",)

    @abstractmethod
    def order(self): ...

    def rows(self):
        db.execute(f"SELECT {', '.join(self.columns)} FROM {self.name}")  # expect: valid
        db.execute(f"SELECT 1 FROM {self.name} ORDER BY {self.order()}")  # expect: syntax

    @classmethod
    def count(cls):
        db.execute(f"SELECT count(*) FROM {cls.name}")  # expect: valid

    @classmethod
    def source(cls):
        return "FROM " + cls.name

    @staticmethod
    def limit(n):
        return f"LIMIT {n}"


class Birds(Table):
    name = "birds"
    columns = Table.columns + ("wings",)

    def order(self):
        return "id"


class Fish(Table):
    name = "fish"

    def order(self):
        return "id,"


def class_methods():
    db.execute(f"SELECT 1 {Birds.source()} {Fish.limit(2)}")  # expect: valid


class Base:
    def sql(self):
        return "SELECT 1 FROM t"


class Limited(Base):
    def sql(self):
        return super().sql() + " LIMIT 1"


class Filtered(Base):
    def sql(self):
        return super().sql() + " WHERE a"


class Right(Limited, Filtered):
    pass


class Wrong(Filtered, Limited):
    pass


def diamonds():
    db.execute(Right().sql())  # expect: valid
    db.execute(Wrong().sql())  # expect: syntax


@dataclass
class Page:
    table: str
    size: int = 10
    orders: list = field(default_factory=list)

    def sql(self):
        return f"SELECT 1 FROM {self.table} ORDER BY {', '.join(self.orders)} LIMIT {self.size}"


class Pair(NamedTuple):
    column: str
    sign: str = "="


def records():
    db.execute(Page("t", orders=["a"]).sql())  # expect: valid
    db.execute(Page(table="t", size=5).sql())  # expect: syntax
    column, sign = Pair("a")
    db.execute(f"SELECT 1 FROM t WHERE {column} {sign} 1")  # expect: valid
    db.execute(f"SELECT 1 FROM t WHERE a {Pair('a', '=>').sign} 1")  # expect: syntax


class Direction(str, enum.Enum):
    UP = "ASC"
    DOWN = "DESC"


class Sort(enum.Enum):
    NAME = "name"
    GROUP = "group"


def enums(text, sort: Sort):
    db.execute(f"SELECT 1 FROM t ORDER BY a {Direction(text).value}")  # expect: valid
    db.execute("SELECT 1 FROM t ORDER BY a " + Direction[text])  # expect: valid
    db.execute(f"SELECT 1 FROM t ORDER BY a {Direction.UP}")  # expect: syntax
    db.execute(f"SELECT 1 FROM t ORDER BY {sort.value}")  # expect: syntax
    db.execute("SELECT " + ", ".join(f"'{it.name}'" for it in Sort))  # expect: valid


def hints(n: int, sign: Literal["<", ">"]):
    db.execute(f"SELECT 1 FROM t WHERE a {sign} {n}")  # expect: unknown


def logged(function):
    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        print("calling")
        return function(*args, **kwargs)

    return wrapper


def limited(function):
    def wrapper(*args, **kwargs):
        return function(*args, **kwargs) + " LIMIT 1"

    return wrapper


def with_cursor(function):
    def wrapper(*args):
        with closing(db.cursor()) as cursor:
            return function(cursor, *args)

    return wrapper


@logged
def run(sql):
    return db.execute(sql)


@limited
def everything():
    return "SELECT 1 FROM t"


@limited
def first():
    return "SELECT 1 FROM t LIMIT 1"


@with_cursor
def clear(cursor):
    cursor.execute("DELETE t")  # expect: syntax


def decorators():
    run(everything())  # expect: valid
    run(first())  # expect: syntax


@contextmanager
def transaction():
    cursor = db.cursor()
    try:
        yield cursor
    finally:
        cursor.close()


class Source:
    def __enter__(self):
        return "FROM t"

    def __exit__(self, *error):
        pass


def in_transaction(work):
    with transaction() as cursor:
        return work(cursor)


async def tail(flag):
    return "WHERE a" if flag else "WHERE"


async def managers(flag):
    with transaction() as cursor, Source() as source:
        cursor.execute(f"SELECT 1 {source} {await tail(True)}")  # expect: valid
        cursor.execute(f"SELECT 1 {source} {await tail(flag)}")  # expect: syntax
    in_transaction(lambda it: it.execute("SELECT 1 FROM"))  # expect: syntax
    await asyncio.to_thread(run, "SELECT FROM t")  # expect: syntax
