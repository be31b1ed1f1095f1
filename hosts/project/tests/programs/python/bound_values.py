# Drivers: checked
import sqlite3

import asyncpg
import psycopg2


def sqlite(a, b, names):
    link = sqlite3.connect("a.db")
    link.execute("SELECT 1 FROM t WHERE a = ? AND b = ?", (a, b))  # expect: valid
    link.execute("SELECT 1 FROM t WHERE a = ? AND b = ?", (a,))  # expect: semantic
    link.execute("SELECT 1 FROM t WHERE a = :a", {"b": b})  # expect: semantic
    link.executemany("INSERT INTO t VALUES (?, ?, ?)", [(it, 0) for it in names])  # expect: semantic


def postgres(a, b):
    cursor = psycopg2.connect("").cursor()
    cursor.execute("SELECT 1 FROM t WHERE a = %s AND b LIKE 'x%%'", [a])  # expect: valid
    cursor.execute("SELECT 1 FROM t WHERE a = %s", [a, b])  # expect: semantic
    cursor.execute("SELECT 1 FROM t WHERE a = %(a)s", {"b": b})  # expect: semantic


async def numbered(link: asyncpg.Connection, a):
    await link.fetch("SELECT 1 FROM t WHERE a = $1 AND b = $2", a)  # expect: semantic
