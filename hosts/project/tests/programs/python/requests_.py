#### flask_app.py
import re
import sqlite3

from flask import Flask, abort, request

app = Flask(__name__)
db = sqlite3.connect("a.db")
COLUMNS = {"id", "name"}
NAME = re.compile(r"^[a-z]+$")


@app.route("/a/<name>/<int:id>")
def paths(name, id):
    db.execute(f"SELECT 1 FROM t WHERE id = {id}")  # expect: valid
    db.execute(f"SELECT 1 FROM t WHERE a = '{name}'")  # expect: injection


@app.post("/b")
def data():
    db.execute("SELECT 1 FROM t WHERE a = '" + request.form["a"].strip().lower() + "'")  # expect: injection
    db.execute("SELECT 1 FROM t WHERE a = '{}'".format(request.get_json()["a"]))  # expect: injection
    db.execute(f"SELECT 1 FROM t WHERE a = '{request.json.get('a')}'")  # expect: injection
    db.execute(f"SELECT 1 FROM t WHERE a = '{request.cookies.get('a')[:20]}'")  # expect: injection
    db.execute("SELECT 1 FROM t WHERE a IN ('%s')" % "','".join(request.args.getlist("a")))  # expect: injection
    db.execute("SELECT 1 FROM t WHERE a IN ('%s')" % "','".join(request.args["a"].split(",")))  # expect: injection
    db.execute("SELECT 1 FROM t WHERE a = ?", (request.headers["a"],))  # expect: valid
    db.execute(f"SELECT 1 FROM t LIMIT {request.args.get('n', 10, type=int)}")  # expect: valid
    db.execute(f"SELECT 1 FROM t LIMIT {min(int(request.args.get('n', 10)), 100)}")  # expect: valid
    for key in request.args:
        db.execute(f"SELECT 1 FROM t WHERE '{key}' = 1")  # expect: injection


@app.get("/c")
def checks():
    column, number, name = request.args.get("c"), request.args["n"], request.args["m"]
    if column not in COLUMNS or not number.isdigit():
        abort(400)
    db.execute(f"SELECT {column} FROM t WHERE a = '{number}'")  # expect: valid
    db.execute(f"SELECT 1 FROM t LIMIT {number}")  # expect: unknown
    if re.fullmatch(r"\d+", name):
        db.execute(f"SELECT 1 FROM t LIMIT {name}")  # expect: unknown
    if re.fullmatch(r"\d+", name, re.ASCII):
        db.execute(f"SELECT 1 FROM t LIMIT {name}")  # expect: valid
    table = request.args["t"]
    assert table in ("t", "u")
    db.execute(f"SELECT 1 FROM {table}")  # expect: unknown
    if re.match(r"[a-z]+", name):
        db.execute(f"SELECT 1 FROM t WHERE a = '{name}'")  # expect: injection
    if NAME.match(name):
        db.execute(f"SELECT 1 FROM t WHERE a = '{name}'")  # expect: valid
    direction = request.args.get("d", "asc").upper()
    if direction not in ("ASC", "DESC"):
        direction = "ASC"
    db.execute("SELECT 1 FROM t ORDER BY a " + direction)  # expect: valid
    db.execute("SELECT 1 FROM t WHERE a = '%s'" % re.sub(r"[^a-z]", "", name))  # expect: valid
#### api.py
import enum
import sqlite3
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel

router = APIRouter()
db = sqlite3.connect("a.db")


class Order(str, enum.Enum):
    NAME = "name"
    ID = "id"


class Search(BaseModel):
    text: str
    size: int = 10


@router.get("/a/{id}")
async def typed(id: int, order: Order, way: Literal["ASC", "DESC"] = "ASC", q: str | None = None):
    db.execute(f"SELECT 1 FROM t WHERE id = {id} ORDER BY {order.value} {way}")  # expect: valid
    if q:
        db.execute(f"SELECT 1 FROM t WHERE a = '{q}'")  # expect: injection


@router.post("/b")
async def body(search: Search, request: Request, tag: Annotated[str, Query(pattern="^[a-z]+$")], who: str = Depends(print)):
    db.execute(f"SELECT 1 FROM t WHERE a = '{tag}' LIMIT {search.size}")  # expect: valid
    db.execute(f"SELECT 1 FROM t WHERE a = '{search.text}'")  # expect: injection
    db.execute(f"SELECT 1 FROM t WHERE a = '{(await request.json())['a']}'")  # expect: injection
    db.execute(f"SELECT 1 FROM t WHERE a = '{who}'")  # expect: unknown
#### site/urls.py
from django.urls import path

from . import views

urlpatterns = [path("a/<int:id>/<name>", views.detail)]
#### site/views.py
from django.db import connection
from django.views import View

from .models import Item


def detail(request, id, name):
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT 1 FROM t WHERE id = {id}")  # expect: valid
        cursor.execute(f"SELECT 1 FROM t WHERE a = '{name}'")  # expect: injection
        cursor.execute("SELECT 1 FROM t WHERE a = %s", [request.GET["a"]])  # expect: valid
    Item.objects.raw("SELECT * FROM t WHERE a = '%s'" % request.POST.get("a"))  # expect: injection


class Items(View):
    def rows(self):
        connection.cursor().execute(f"SELECT 1 FROM t WHERE a = '{self.request.GET['a']}'")  # expect: injection
