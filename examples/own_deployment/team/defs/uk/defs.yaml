type: vc_index_pipeline.VcIndexComponent

attributes:
  project: ../../../projects/uk
  key_prefix: uk
  feeds_from: [deliveries/uk]
