"""One notice for each thing that happens, kept for SQL and sent to the user's webhook."""

from anemo_pipeline.alerts.journal import read_alerts
from anemo_pipeline.alerts.update import update_alerts

__all__ = ["read_alerts", "update_alerts"]
