load_from:
  - python_module:
      module_name: vc_index_pipeline.definitions
      location_name: vc_index
