"""Run a job on a file tile by tile: threads or a cluster, checkpoints, and batches."""

from crackrestore.tiling.run import restore_file
from crackrestore.tiling.threads import map_tiles

__all__ = ["map_tiles", "restore_file"]
