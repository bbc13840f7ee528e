"""A made-up next release, with one more migration."""

import shutil

from evalsys.db import shipped
from evalsys.db.lifecycle import latest_format

LATEST = latest_format()
MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision = "{:04d}"
down_revision = "{:04d}"


def upgrade():
    op.add_column("women", sa.Column("remark", sa.String))
    op.execute("UPDATE women SET remark = 'upgraded'")
"""


def with_next_format(folder):
    migrations = shutil.copytree(shipped.MIGRATIONS, folder / "migrations")
    text = MIGRATION.format(LATEST + 1, LATEST)
    (migrations / f"versions/{LATEST + 1:04d}_remark.py").write_text(text)
    return migrations
