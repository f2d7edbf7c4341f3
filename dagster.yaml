# For `dagster dev` without DAGSTER_HOME. `anemo ui` uses the data folder's own instance.
telemetry:
  enabled: false
