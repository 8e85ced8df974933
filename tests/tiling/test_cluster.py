import logging
import os
import socket

import numpy as np
import pytest
from picture_files import inpaint_file, noise, saved, scratches, stored

from crackrestore import CrackRestoreError
from crackrestore.tiling import schedulers

distributed = pytest.importorskip("distributed")


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Relative paths, which the workers must be given in full; and the pixels that threads give."""
    saved(tmp_path / "a.tif", noise((130, 150, 3), np.uint16), compression="lzw")
    saved(tmp_path / "mask.png", scratches((130, 150)))
    inpaint_file(tmp_path / "a.tif", tmp_path / "threads.tif", tmp_path / "mask.png")

    def run(**how):
        monkeypatch.chdir(tmp_path)
        inpaint_file("a.tif", "out.tif", "mask.png", tile=16, **how)
        return np.array_equal(stored("out.tif"), stored("threads.tif"))

    return run


def test_a_run_survives_a_killed_worker(job, monkeypatch):
    monkeypatch.setattr(schedulers, "_CLUSTER_QUEUE", 8)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        processes = client.run(os.getpid)

        def kill_one(done, total):
            if done == 10:
                busy = next(worker for worker, keys in client.has_what().items() if keys)
                os.kill(processes.pop(busy), 9)

        assert job(scheduler=cluster.scheduler_address, progress=kill_one)
    assert len(processes) == 1 and os.getpid() not in processes.values()


def test_a_local_cluster_gives_the_pixels_of_threads(job):
    assert job(scheduler="local", workers=1)


def test_a_scheduler_that_does_not_answer(job, monkeypatch):
    monkeypatch.setattr(schedulers, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf, pytest.raises(CrackRestoreError, match="No Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        job(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
