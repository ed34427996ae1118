"""The feeds of single trades and orders, from which daily market activity is derived."""

from vc_index_pipeline.schemas.declaration import Feed

FEEDS: tuple[Feed, ...] = ()
