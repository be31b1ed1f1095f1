# Drivers: checked
# Dialect: postgres
import sqlite3

import asyncpg
import MySQLdb
import mysql.connector
import pandas as pd
import psycopg
import psycopg2
import pymysql
from django.db import connection
from flask import request
from psycopg import sql
from psycopg2.extras import execute_values
from sqlalchemy import create_engine, select, text


def sqlite(a):
    link = sqlite3.connect("a.db")
    link.execute("SELECT 1 FROM t WHERE a = ? AND b LIKE 'x%'", (a,))  # expect: valid
    link.execute("SELECT 1 FROM t WHERE a = %s", (a,))  # expect: syntax
    link.execute("SELECT 1; SELECT 2")  # expect: syntax
    link.executescript("SELECT 1; SELECT 2")  # expect: valid
    link.cursor().executemany("INSERT INTO t VALUES (?, ?", a)  # expect: syntax
    pd.read_sql("SELECT 1 FROM t WHERE a = ?", link, params=[a])  # expect: valid
    pd.read_sql_query("SELECT 1 FROM t WHERE a = %s", con=link, params=[a])  # expect: syntax


def postgres(a, rows):
    with psycopg2.connect("") as link, link.cursor() as cursor:
        cursor.execute("SELECT a::int FROM t WHERE a = %s AND b LIKE 'x%%' AND c IN %s", (a, a))  # expect: valid
        cursor.execute("SELECT 1 FROM t WHERE a = %(a)s::int AND b ? 'k'", {"a": a})  # expect: valid
        cursor.execute("SELECT 1 FROM t WHERE b LIKE 'x%' AND a % 2 = 0")  # expect: valid
        cursor.execute("SELECT 1 FROM t WHERE b LIKE 'x%' AND a = %s", (a,))  # expect: syntax
        cursor.execute("SELECT a % b FROM t WHERE a = %s", (a,))  # expect: syntax
        cursor.execute("SELECT 1 FROM t WHERE a = ?", (a,))  # expect: syntax
        cursor.execute("SELECT 1 FROM t WHERE a = $1", (a,))  # expect: syntax
        cursor.execute("SELECT 1 FROM t WHERE a = :a", {"a": a})  # expect: syntax
        cursor.execute("SELECT 1 FROM t WHERE a = %d", (a,))  # expect: syntax
        cursor.execute("SELECT 1 FROM t WHERE a = '%s'", (a,))  # expect: syntax
        cursor.execute("SELECT 1 FROM t WHERE a = %s")  # expect: syntax
        cursor.execute("SELECT 1 FROM %s", (a,))  # expect: syntax
        execute_values(cursor, "INSERT INTO t (a, b) VALUES %s ON CONFLICT DO NOTHING", rows)  # expect: valid


def composed(names):
    link, name = psycopg.connect(""), request.args["name"]
    link.execute(sql.SQL("SELECT {} FROM t WHERE a = %s").format(sql.Identifier(name)), [1])  # expect: valid
    link.execute(sql.SQL("SELECT 1 FROM t WHERE a = {a}").format(a=name))  # expect: valid
    link.execute(sql.SQL("SELECT 1 FROM t WHERE a = '{}'").format(sql.SQL(name)))  # expect: injection
    link.execute(sql.SQL("SELECT 1 FROM {}").format(sql.Literal("t")))  # expect: syntax
    link.execute(sql.SQL("SELECT 1 FROM t") + sql.SQL("WHERE a = 1"))  # expect: syntax
    link.execute(t"SELECT {name:i} FROM t WHERE a = {name}")  # expect: valid
    if names:
        columns = sql.SQL(", ").join(map(sql.Identifier, names))
        marks = sql.SQL(", ").join(sql.Placeholder() * len(names))
        link.execute(sql.SQL("SELECT {} FROM t WHERE a IN ({})").format(columns, marks), names)  # expect: valid
        link.execute(sql.SQL("SELECT {}, FROM t ORDER").format(columns))  # expect: syntax


async def asynchronous(a, b):
    pool = await asyncpg.create_pool("")
    tests, values = ["true"], []
    for column, value in (("a", a), ("b", b)):
        if value:
            values.append(value)
            tests.append(f"{column} = ${len(values)}")
    async with pool.acquire() as link:
        await link.fetch("SELECT 1 FROM t WHERE " + " AND ".join(tests), *values)  # expect: valid
        await link.fetchrow("SELECT 1 FROM t WHERE a = %s", a)  # expect: syntax
        await link.fetchval("SELECT 1 FROM t WHERE a = ?", a)  # expect: syntax
        await link.execute("SELECT 1; SELECT 2")  # expect: valid
        await link.execute("SELECT $1; SELECT 2", a)  # expect: syntax


def my(a):
    cursor = pymysql.connect().cursor()
    cursor.execute("SELECT DATE_FORMAT(d, '%%Y') FROM `t` WHERE a = %s LIMIT %s", (a, 1))  # expect: valid
    cursor.execute("SELECT DATE_FORMAT(d, '%Y') FROM t WHERE a = %s", args=(a,))  # expect: syntax
    cursor.execute("SELECT 1 FROM t WHERE a = ?", (a,))  # expect: syntax
    cursor = MySQLdb.connect().cursor()
    cursor.execute('SELECT 1 FROM t WHERE b LIKE "x%" AND a = %s', (a,))  # expect: syntax
    cursor.execute("SELECT 1 FROM t WHERE a = %(a)s", {"a": a})  # expect: valid
    cursor = mysql.connector.connect().cursor()
    cursor.execute("SELECT DATE_FORMAT(d, '%Y') FROM t WHERE a = %s", (a,))  # expect: valid
    cursor.execute("SELECT a %% 2 FROM t WHERE a = %s", (a,))  # expect: syntax


def alchemy(a, table):
    with create_engine("postgresql://").begin() as link:
        link.execute(text("SELECT 1 FROM t WHERE a = :a AND b LIKE 'x%'"), {"a": a})  # expect: valid
        link.execute(text("SELECT 1 FROM t WHERE a = :a").bindparams(a=a))  # expect: valid
        link.execute(text("SELECT 1 FROM t WHERE a = ?"), {"a": a})  # expect: syntax
        link.execute(text("SELECT 1 FROM t WHERE a = %s"), {"a": a})  # expect: syntax
        link.execute(select(table))
        select(table).where(text(f"a = '{request.args['a']}'"))  # expect: injection


def django(a, Item):
    connection.cursor().execute("SELECT 1 FROM t WHERE a = %s AND b LIKE 'x%%'", [a])  # expect: valid
    connection.cursor().execute("SELECT 1 FROM t WHERE a = ?", [a])  # expect: syntax
    Item.objects.raw("SELECT * FROM t WHERE a = %(a)s", {"a": a})  # expect: valid
    Item.objects.raw("SELECT * FROM t WHERE b LIKE 'x%' AND a = %s", [a])  # expect: syntax


def portable(statement, values=None):
    psycopg2.connect("").cursor().execute(statement.replace("?", "%s"), values)


def wrapped(a):
    portable("SELECT 1 FROM t WHERE a = ?", [a])  # expect: valid
    portable("SELECT 1 FROM t WHERE b LIKE 'x%'")  # expect: valid
    portable("SELECT 1 FROM t WHERE b LIKE 'x%' AND a = ?", [a])  # expect: syntax
