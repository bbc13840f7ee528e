"""Format 2: who was not asked, impossible pregnancies, and what a survey says beyond its calendar.

Views that only gain columns at their end are replaced after the migration. One whose columns
change otherwise must be dropped here.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

#: Table, column, type, and the value for the rows that there are; with none, it may be null.
#: Each value is a literal: DuckDB fills in an expression by changing a setting, which is locked.
COLUMNS = (
    ("waves", "loaded_in_format", sa.Integer, "1"),
    ("waves", "abortions_reported", sa.Double, "1"),
    ("waves", "has_current_status", sa.Boolean, "'false'"),
    ("waves", "need_definition", sa.String, "''"),
    ("women", "not_asked", sa.String, "''"),
    ("women", "sterilization_month", sa.Integer, None),
    ("women", "reversal_month", sa.Integer, None),
    ("women", "ever_used", sa.Boolean, None),
    ("women", "first_method_month", sa.Integer, None),
    ("pregnancy_reports", "used_before", sa.Boolean, None),
    ("pregnancy_reports", "impossible", sa.Boolean, "'false'"),
)

HAS_STATUS = """
UPDATE waves SET has_current_status = true
WHERE wave IN (SELECT wave FROM women WHERE current_method IS NOT NULL)
"""
#: Format 1 did not keep why a value is missing. Its rule was that a woman with no current method
#: leaves that base, and that one with no class of need stays in.
NOT_ASKED = "UPDATE women SET not_asked = 'current_method' WHERE current_method IS NULL"
MISDATED = """
UPDATE pregnancy_reports AS p SET impossible = true
FROM women AS w
WHERE w.wave = p.wave AND w.woman_no = p.woman_no
    AND (p.end_month > w.interview_month OR p.end_month < w.birth_month + 108)
"""
TOO_SOON = """
UPDATE pregnancy_reports AS p SET impossible = true
FROM (
    SELECT wave, woman_no, pregnancy_no, end_month - lag(end_month) OVER (
        PARTITION BY wave, woman_no ORDER BY pregnancy_no
    ) AS months
    FROM pregnancy_reports
    WHERE outcome IN ('live_birth', 'stillbirth') AND NOT impossible
) AS b
JOIN waves AS v ON v.wave = b.wave
WHERE b.wave = p.wave AND b.woman_no = p.woman_no AND b.pregnancy_no = p.pregnancy_no
    AND b.months BETWEEN 1 AND CASE v.births_recorded WHEN 'calendar' THEN 4 ELSE 1 END
"""


def upgrade() -> None:
    """Add the columns, then fill those that the stored records decide."""
    for table, name, kind, value in COLUMNS:
        default = None if value is None else sa.text(value)
        op.add_column(table, sa.Column(name, kind, server_default=default))
        if value is not None:
            # DuckDB cannot add a column and its constraint at once.
            op.alter_column(table, name, nullable=False)
            op.alter_column(table, name, server_default=None)
    for statement in (HAS_STATUS, NOT_ASKED, MISDATED, TOO_SOON):
        op.execute(statement)
