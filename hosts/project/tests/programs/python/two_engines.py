# Drivers: checked
import sqlite3, psycopg2
class DB:
    def __init__(self, url):
        self.pg = url.startswith("postgres")
        self.conn = psycopg2.connect(url) if self.pg else sqlite3.connect(url)
    def execute(self, q, p=()):
        if self.pg:
            q = q.replace("?", "%s")
        cur = self.conn.cursor()
        cur.execute(q, p)
        return cur
    def tx(self, fn, *args):
        with self.conn:
            return fn(self, *args)
def a(db: DB, x):
    db.execute("SELECT 1 FROM t WHERE a = ?", (x,))  # expect: valid
    db.execute("SELECT 1 FROM t WHERE a = ? AND", (x,))  # expect: syntax
    def work(t, col):
        t.execute(f"SELECT {col} FROM t")  # expect: valid
    db.tx(work, "a")
def b(db, x):
    db.execute("SELECT 1 FROM t WHERE a = ?", (x,))  # expect: valid
    db.tx(lambda t: t.execute("SELECT 1 FROM t WHERE"))  # expect: syntax
