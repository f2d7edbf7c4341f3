load_from:
  - python_module:
      module_name: anemo_pipeline.definitions
      location_name: anemo_pipeline.definitions
