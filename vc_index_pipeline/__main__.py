import sys

from vc_index_pipeline.cli.main import entry

sys.exit(entry())
