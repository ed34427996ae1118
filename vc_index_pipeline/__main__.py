import sys

from vc_index_pipeline.cli.main import main

sys.exit(main())
