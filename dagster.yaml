# For `dagster dev` without DAGSTER_HOME. `anemo ui` uses the data folder's own instance.
telemetry:
  enabled: false

# Dagster's sign-up dialog would cover the first page.
nux:
  enabled: false
