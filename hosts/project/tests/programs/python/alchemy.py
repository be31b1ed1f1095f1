# Drivers: checked
import sqlalchemy as sa, pandas as pd
from sqlalchemy import text, bindparam
from sqlalchemy.orm import Session
from fastapi import FastAPI, Depends
from .db import get_db, engine
app = FastAPI()
Q = text("SELECT a FROM t WHERE b = :b ORDER a")
@app.get("/x")
def x(q: str, n: int = 5, ids: list[int] = [], db: Session = Depends(get_db)):
    db.execute(Q, {"b": 1})  # expect: syntax
    db.execute(sa.text(f"SELECT a FROM t WHERE b LIKE '%{q}%' LIMIT {n}"))  # expect: injection
    db.execute(text("SELECT a FROM t WHERE b IN :ids").bindparams(bindparam("ids", expanding=True)), {"ids": ids})  # expect: valid
    with engine.connect() as c:
        c.execute(text("SELECT a FROM t WHERE b = :b AND"), {"b": q})  # expect: syntax
        pd.read_sql(text("SELECT a FROM t WHERE b = :b"), c, params={"b": q})  # expect: valid
        pd.read_sql(f"SELECT a FROM t WHERE b = '{q}'", c)  # expect: injection
    db.query(Q).filter(text("a = :a AND")).all()  # expect: syntax
