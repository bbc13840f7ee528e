"""On PostgreSQL, other people's objects are left alone."""

import secrets
from urllib.parse import urlsplit

import pytest

from evalsys import EvalsysError
from evalsys.db import shipped
from tests.db.next_format import with_next_format
from tests.drawn import connect, load, woman
from tests.needs import optional_module


def execute(url, statement):
    with optional_module("psycopg").connect(url) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def schema_of(url):
    return url.rpartition("%3D")[2]


def test_a_load_leaves_the_schemas_further_along_the_search_path(postgres):
    own, theirs = postgres(), postgres()
    execute(theirs, "CREATE VIEW results AS SELECT 42; CREATE VIEW episodes AS SELECT 43")
    execute(theirs, "CREATE TABLE alembic_version AS SELECT 'f00d' AS version_num")
    execute(theirs, "CREATE TABLE clinics AS SELECT 44 AS beds")
    db = load(connect(f"{own},{schema_of(theirs)}"), woman("ppp"))
    db.evaluate("pearl_index")
    kept = execute(theirs, "SELECT * FROM results, episodes, alembic_version")
    assert kept == [(42, 43, "f00d")]
    assert db.sql("SELECT method, beds FROM episodes, clinics").values.tolist() == [["pill", 44]]


def test_an_upgrade_keeps_the_views_that_analysts_built_on_ours(postgres, tmp_path, monkeypatch):
    own, theirs = postgres(), postgres()
    load(connect(own), woman("ppp"))
    execute(theirs, f"CREATE VIEW mine AS SELECT count(*) FROM {schema_of(own)}.person_months")
    monkeypatch.setattr(shipped, "MIGRATIONS", with_next_format(tmp_path))
    assert connect(own).sql("SELECT remark FROM women")["remark"].tolist() == ["upgraded"]
    assert execute(theirs, "SELECT * FROM mine") == [(3,)]


def test_a_role_that_owns_only_its_schema_can_upgrade(postgres, tmp_path, monkeypatch):
    url, role = postgres(), f"evalsys_test_{secrets.token_hex(4)}"
    execute(url, f"CREATE ROLE {role} LOGIN PASSWORD 'made-up'")
    try:
        execute(url, f"ALTER SCHEMA {schema_of(url)} OWNER TO {role}")
        limited = url.replace(urlsplit(url).netloc.rpartition("@")[0], f"{role}:made-up")
        load(connect(limited), woman("ppp"))
        monkeypatch.setattr(shipped, "MIGRATIONS", with_next_format(tmp_path))
        db = connect(limited)
        assert len(db.waves()) == 1
        backup = db.warnings[0].split()[-1].removesuffix("*.")
        assert db.sql(f"SELECT months FROM {backup}waves")["months"].tolist() == [3]
    finally:
        execute(url, f"REASSIGN OWNED BY {role} TO CURRENT_USER; DROP ROLE {role}")


def test_a_search_path_with_no_schema_is_named(postgres):
    with pytest.raises(EvalsysError, match="no schema on the search path"):
        load(connect(f"{postgres()}_absent"), woman("p"))
