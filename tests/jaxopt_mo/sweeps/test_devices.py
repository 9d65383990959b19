"""The same program on one device, on four, and on two processes."""

import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


def launch(folder, *arguments):
    command = [sys.executable, Path(__file__).with_name("device_job.py"), folder]
    processes = [subprocess.Popen(list(map(str, [*command, *own]))) for own in arguments]
    try:
        assert [process.wait(timeout=600) for process in processes] == [0] * len(processes)
    finally:
        for process in processes:
            process.kill()
    return [dict(np.load(folder / f"{rank}.npz")) for rank in range(len(processes))]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    (found,) = launch(tmp_path_factory.mktemp("alone"), [1])
    assert (found["batch_calls"], found["sweep_calls"]) == (8, 7 * 30)
    return found


def assert_same_results(found, alone):
    for name in ("population", "islands", "batch", "sweep", "resumed"):
        np.testing.assert_array_equal(found[name], alone[name])
    assert found["resumed_calls"] == 0
    np.testing.assert_array_equal(found["islands_run"], alone["islands"][:, :2])


def test_four_devices_each_do_a_quarter_and_pad_at_no_cost(alone, tmp_path):
    (found,) = launch(tmp_path, [4])
    assert_same_results(found, alone)
    assert found["flops"] / alone["flops"] == pytest.approx(1 / 4, rel=0.05)
    assert found["islands_held"].tolist() == [1] * 4
    assert not found["warned_of_cache"]
    assert found["declined"], "linear algebra on more host devices than threads can hang"
    assert found["shares"].tolist() == [[device, 2] for device in range(4)]
    assert (found["batch_calls"], found["sweep_calls"]) == (8, 7 * 30)


def test_two_processes_each_do_their_half_and_both_get_everything(alone, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    both = launch(tmp_path, [1, port, 0], [1, port, 1])
    for found in both:
        assert_same_results(found, alone)
        assert found["islands_held"].tolist() == [2]
        assert found["warned_of_cache"]
        assert found["flops"] / alone["flops"] == pytest.approx(1 / 2, rel=0.05)
    assert [found["batch_calls"] for found in both] == [4, 4]
    assert [found["sweep_calls"] for found in both] == [4 * 30, 3 * 30]
