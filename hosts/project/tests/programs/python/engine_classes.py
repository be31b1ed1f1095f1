# Drivers: checked
import sqlite3
from abc import ABC, abstractmethod

import psycopg2


class Engine(ABC):
    @abstractmethod
    def convert(self, sql): ...


class PostgresEngine(Engine):
    def convert(self, sql):
        return sql.replace("?", "%s")


class SqliteEngine(Engine):
    def convert(self, sql):
        return sql


class Transaction:
    def __init__(self, cursor, engine: Engine):
        self.cursor, self.engine = cursor, engine

    def execute(self, sql, values=()):
        self.send(self.cursor.execute, sql, values)

    def send(self, call, sql, *more):
        sql = self.engine.convert(sql)
        call(sql, *more)


def among(engine: Engine, ids):
    if isinstance(engine, PostgresEngine):
        return "id = ANY(?)", [ids]
    return "id IN (%s)" % ",".join("?" for _ in ids), ids


def rows(txn: Transaction, engine: Engine, ids):
    test, values = among(engine, ids)
    txn.execute("SELECT 1 FROM t WHERE " + test, values)  # expect: valid
    txn.execute("SELECT 1 FROM t WHERE (" + test, values)  # expect: syntax
    if isinstance(engine, PostgresEngine):
        txn.execute("SELECT a::int FROM t WHERE b = ?", [1])  # expect: valid
    else:
        txn.execute("INSERT OR IGNORE INTO t VALUES (1)")  # expect: valid


def insert(txn: Transaction, table, fields):
    txn.execute(f"INSERT INTO {table} ({', '.join(fields)}) VALUES (1)")  # expect: syntax


def add(txn: Transaction):
    insert(txn, "birds", {"name": 1})  # expect: valid
    insert(txn, "fish", {"group": 1})  # expect: syntax
