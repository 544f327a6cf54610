"""The first format: every table, and the two public views."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

UTC_TIME = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")

CURRENT_PLAN = """
CREATE VIEW current_plan AS
SELECT v.id AS visit_id, v.telescope, e.name AS event, v.start_utc, v.ra_deg, v.dec_deg,
       v.probability, v.airmass, e.is_drill, v.field_id, v.filter
FROM visits v JOIN events e ON e.id = v.event_id
WHERE v.state = 'planned'
ORDER BY v.start_utc, v.id
"""
EVENT_SUMMARY = """
CREATE VIEW event_summary AS
SELECT name AS event, source, trigger_id, trigger_utc, status,
       COALESCE(reason, planning_error, plan_reason) AS reason, area90_deg2, observed_probability,
       CASE WHEN status = 'active' THEN planned_probability ELSE 0.0 END AS planned_probability,
       latency_s, is_drill
FROM events
"""


def upgrade() -> None:
    op.create_table(
        "alarms",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("raised_utc", UTC_TIME, nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_alarms"),
    )
    op.create_table(
        "closures",
        sa.Column("telescope", sa.Text(), nullable=False),
        sa.Column("start_utc", UTC_TIME, nullable=False),
        sa.Column("until_utc", UTC_TIME, nullable=True),
        sa.PrimaryKeyConstraint("telescope", name="pk_closures"),
    )
    op.create_table(
        "memos",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_memos"),
    )
    op.create_table(
        "plans",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("made_utc", UTC_TIME, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("took_s", sa.Double(), nullable=False),
        sa.Column("renew_utc", UTC_TIME, nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_plans"),
    )
    op.create_table(
        "replans",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("priority", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_replans"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "sky_maps",
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("area90_deg2", sa.Double(), nullable=False),
        sa.Column("peak_ra_deg", sa.Double(), nullable=False),
        sa.Column("peak_dec_deg", sa.Double(), nullable=False),
        sa.Column("distance_mpc", sa.Double(), nullable=True),
        sa.Column("fits", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("sha256", name="pk_sky_maps"),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("trigger_id", sa.Text(), nullable=False),
        sa.Column("trigger_utc", UTC_TIME, nullable=True),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("is_retracted", sa.Boolean(), nullable=False),
        sa.Column("merged_facts", sa.Text(), nullable=False),
        sa.Column("map_sha256", sa.Text(), nullable=True),
        sa.Column("map_label", sa.Text(), nullable=True),
        sa.Column("map_is_final", sa.Boolean(), nullable=False),
        sa.Column("area90_deg2", sa.Double(), nullable=True),
        sa.Column("choice", sa.Text(), nullable=True),
        sa.Column("chosen_priority", sa.Integer(), nullable=True),
        sa.Column("chosen_until_utc", UTC_TIME, nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("is_drill", sa.Boolean(), nullable=False),
        sa.Column("priority", sa.Integer(), nullable=False),
        sa.Column("until_utc", UTC_TIME, nullable=True),
        sa.Column("revisit_after_s", sa.Double(), nullable=True),
        sa.Column("fetch_until_utc", UTC_TIME, nullable=True),
        sa.Column("same_burst_as", sa.Text(), nullable=True),
        sa.Column("followed_utc", UTC_TIME, nullable=True),
        sa.Column("planned_map_sha256", sa.Text(), nullable=True),
        sa.Column("plan_reason", sa.Text(), nullable=True),
        sa.Column("planning_error", sa.Text(), nullable=True),
        sa.Column("latency_s", sa.Double(), nullable=True),
        sa.Column("observed_probability", sa.Double(), nullable=False),
        sa.Column("planned_probability", sa.Double(), nullable=False),
        sa.Column("untallied_changes", sa.Integer(), nullable=False),
        sa.Column("is_pruned", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["map_sha256"], ["sky_maps.sha256"], name="fk_events_map_sha256"),
        sa.PrimaryKeyConstraint("id", name="pk_events"),
        sa.UniqueConstraint("name", name="uq_events_name"),
    )
    op.create_index("ix_events_fetch_until_utc", "events", ["fetch_until_utc"], unique=False)
    op.create_index("ix_events_map_sha256", "events", ["map_sha256"], unique=False)
    op.create_index("ix_events_status", "events", ["status", "until_utc"], unique=False)
    op.create_index("ix_events_trigger_utc", "events", ["trigger_utc"], unique=False)
    op.create_index("ix_events_untallied_changes", "events", ["untallied_changes"], unique=False)
    op.create_table(
        "localizations",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("place", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.Column("sent_utc", UTC_TIME, nullable=False),
        sa.Column("serial", sa.Integer(), nullable=False),
        sa.Column("is_final", sa.Boolean(), nullable=False),
        sa.Column("received_utc", UTC_TIME, nullable=False),
        sa.Column("map_sha256", sa.Text(), nullable=True),
        sa.Column("url", sa.Text(), nullable=True),
        sa.Column("tried_utc", UTC_TIME, nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("failed_utc", UTC_TIME, nullable=True),
        sa.Column("unreadable", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name="fk_localizations_event_id"),
        sa.ForeignKeyConstraint(
            ["map_sha256"], ["sky_maps.sha256"], name="fk_localizations_map_sha256"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_localizations"),
        sa.UniqueConstraint("origin", "place", name="uq_localizations_origin"),
    )
    op.create_index("ix_localizations_event_id", "localizations", ["event_id"], unique=False)
    op.create_index("ix_localizations_failed_utc", "localizations", ["failed_utc"], unique=False)
    op.create_index("ix_localizations_map_sha256", "localizations", ["map_sha256"], unique=False)
    op.create_table(
        "notices",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("topic", sa.Text(), nullable=True),
        sa.Column("received_utc", UTC_TIME, nullable=False),
        sa.Column("is_read", sa.Boolean(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=True),
        sa.Column("reading", sa.Text(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("failed_utc", UTC_TIME, nullable=True),
        sa.Column("may_be_real", sa.Boolean(), nullable=False),
        sa.Column("payload", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name="fk_notices_event_id"),
        sa.PrimaryKeyConstraint("id", name="pk_notices"),
        sa.UniqueConstraint("sha256", name="uq_notices_sha256"),
    )
    op.create_index("ix_notices_event_id", "notices", ["event_id"], unique=False)
    op.create_index("ix_notices_failed_utc", "notices", ["failed_utc"], unique=False)
    op.create_index("ix_notices_is_read", "notices", ["is_read"], unique=False)
    op.create_table(
        "outbox",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=True),
        sa.Column("subject", sa.Text(), nullable=True),
        sa.Column("text", sa.Text(), nullable=True),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("is_rehearsal", sa.Boolean(), nullable=False),
        sa.Column("queued_utc", UTC_TIME, nullable=False),
        sa.Column("due_utc", UTC_TIME, nullable=True),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("tried_utc", UTC_TIME, nullable=True),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("reached", sa.JSON(), nullable=False),
        sa.Column("map_sha256", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name="fk_outbox_event_id"),
        sa.PrimaryKeyConstraint("id", name="pk_outbox"),
    )
    op.create_index("ix_outbox_event_id", "outbox", ["event_id"], unique=False)
    op.create_index("ix_outbox_state", "outbox", ["state"], unique=False)
    op.create_table(
        "plan_shares",
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("plan_id", sa.Integer(), nullable=False),
        sa.Column("visits", sa.Integer(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=False),
        sa.Column("opar_probability", sa.Double(), nullable=False),
        sa.Column("ceiling", sa.Double(), nullable=False),
        sa.Column("airmass", sa.Double(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name="fk_plan_shares_event_id"),
        sa.ForeignKeyConstraint(
            ["plan_id"], ["plans.id"], name="fk_plan_shares_plan_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("event_id", "plan_id", name="pk_plan_shares"),
    )
    op.create_index("ix_plan_shares_plan_id", "plan_shares", ["plan_id"], unique=False)
    op.create_table(
        "visits",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("plan_id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("telescope", sa.Text(), nullable=False),
        sa.Column("start_utc", UTC_TIME, nullable=False),
        sa.Column("end_utc", UTC_TIME, nullable=False),
        sa.Column("due_utc", UTC_TIME, nullable=False),
        sa.Column("ra_deg", sa.Double(), nullable=False),
        sa.Column("dec_deg", sa.Double(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=False),
        sa.Column("airmass", sa.Double(), nullable=False),
        sa.Column("field_id", sa.Text(), nullable=True),
        sa.Column("filter", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name="fk_visits_event_id"),
        sa.ForeignKeyConstraint(["plan_id"], ["plans.id"], name="fk_visits_plan_id"),
        sa.PrimaryKeyConstraint("id", name="pk_visits"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_visits_event_id", "visits", ["event_id"], unique=False)
    op.create_index("ix_visits_plan_id", "visits", ["plan_id"], unique=False)
    op.create_index("ix_visits_state", "visits", ["state", "start_utc"], unique=False)
    op.create_table(
        "observations",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("telescope", sa.Text(), nullable=False),
        sa.Column("ra_deg", sa.Double(), nullable=False),
        sa.Column("dec_deg", sa.Double(), nullable=False),
        sa.Column("start_utc", UTC_TIME, nullable=False),
        sa.Column("state", sa.Text(), server_default="new", nullable=False),
        sa.Column("visit_id", sa.Integer(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("failed_utc", UTC_TIME, nullable=True),
        _time_check(),
        sa.CheckConstraint("dec_deg BETWEEN -90 AND 90", name="ck_observations_dec_in_degrees"),
        sa.CheckConstraint("ra_deg BETWEEN -360 AND 360", name="ck_observations_ra_in_degrees"),
        sa.ForeignKeyConstraint(["visit_id"], ["visits.id"], name="fk_observations_visit_id"),
        sa.PrimaryKeyConstraint("id", name="pk_observations"),
    )
    op.create_index("ix_observations_state", "observations", ["state", "start_utc"], unique=False)
    op.create_index("ix_observations_visit_id", "observations", ["visit_id"], unique=False)
    op.execute(CURRENT_PLAN)
    op.execute(EVENT_SUMMARY)


def _time_check() -> sa.CheckConstraint:
    """SQLite would take any text for a time, and Postgres years that Python cannot hold."""
    is_time = "start_utc >= '1970-01-01' AND start_utc < '2201-01-01'"
    if op.get_bind().dialect.name == "sqlite":
        is_time += " AND start_utc GLOB '????-*' AND julianday(start_utc) IS NOT NULL"
    return sa.CheckConstraint(is_time, name="ck_observations_start_utc_is_an_iso_time")
