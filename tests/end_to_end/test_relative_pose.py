"""SolveRelativePoses and `reckon solve`."""
import csv
import math

import grpc
import numpy as np
import pytest
from harness import Server, Stream, edited, pose_bytes, reckon, wait_until
from pairs import SETS, solve_folder
from reckon.v1 import odometry_pb2, relative_pose_pb2

CAMERA = {"fx": 500, "fy": 500, "cx": 320, "cy": 240}


def sideways(seed, count=100):
    """Points in the frames of two cameras, the second of which is one unit to the right."""
    points = np.random.default_rng(seed).uniform((-3, -2, 5), (3, 2, 15), (count, 3))
    return points, points - (1, 0, 0)


def pixels(points):
    return points[:, :2] / points[:, 2:] * 500 + (320, 240)


def problem(first, second, **fields):
    return relative_pose_pb2.RelativePoseProblem(
        view1={"camera": CAMERA, "pixels": np.ravel(first)},
        view2={"camera": CAMERA, "pixels": np.ravel(second)}, **fields)


def noisy(seed):
    noise = np.random.default_rng(seed).normal(0, 0.3, (2, 100, 2))
    return problem(*(np.array([pixels(points) for points in sideways(seed)]) + noise))


def hopeless(count):
    matches = np.random.default_rng(0).uniform(0, 600, (2, 100, 2))
    return odometry_pb2.SolveRelativePosesRequest(problems=[problem(*matches)] * count)


def solve(server, problems):
    request = odometry_pb2.SolveRelativePosesRequest(problems=problems)
    return [edited(result, lambda copy: copy.ClearField("solve_cpu_ms"))
            for result in server.stub.SolveRelativePoses(request).results]


def test_bad_problems_fail_alone_with_their_cause(server):
    first, second = map(pixels, sideways(0))
    bad = {"too few": problem(first[:4], second[:4]),
           "has 99 points": problem(first, second[1:]),
           "NaN": problem(first, [*second[1:], (math.nan, 0)]),
           "repeated": problem([first[0]] * 50, [second[0]] * 50),
           "view1.camera.fx": edited(noisy(0), lambda m: m.view1.camera.ClearField("fx")),
           "rotation_guess": problem(first, second, rotation_guess={}),
           "scores": problem(first, second, scores=[1])}
    results = solve(server, [noisy(1), *bad.values(), noisy(1)])
    for cause, result in zip(bad, results[1:]):
        assert result.error.code == 3 and cause in result.error.message
    assert results[0] == results[-1] and results[0].verdict == relative_pose_pb2.VERDICT_GENERAL
    assert len(results[0].inlier_mask) == 100 and len(results[0].covariance) == 25
    assert server.metric("reckon_problems_total", verdict="error") == len(bad)
    assert server.metric("reckon_problem_cpu_seconds_count") == len(results)
    assert solve(server, []) == []


def test_answer_does_not_depend_on_its_place(server):
    problems = [noisy(seed) for seed in range(30)]
    assert solve(server, problems) == solve(server, problems[::-1])[::-1]


@pytest.mark.parametrize("method", ["AUTO", "CECME", "WARM"])
def test_takes_bearings(server, method):
    first, second = sideways(2)
    [result] = solve(server, [{"view1": {"bearings": first.ravel()},
                               "view2": {"bearings": second.ravel()},
                               "method": "RELATIVE_POSE_METHOD_" + method}])
    assert result.cam2_from_cam1.translation.x == pytest.approx(-1)


def test_long_batch_lets_frames_through_and_stops_when_cancelled(frames, reference):
    with Server("--workers", 1, "--max-problems", 5000) as server:
        with pytest.raises(grpc.RpcError, match="over the limit"):
            server.stub.SolveRelativePoses(hopeless(5001))
        batch = server.stub.SolveRelativePoses.future(hopeless(5000))
        stream = Stream(server.stub).open()
        assert [pose_bytes(stream.ask(frame=frame)) for frame in frames] == reference
        assert batch.cancel()
        with pytest.raises(grpc.RpcError) as late:
            server.stub.SolveRelativePoses(hopeless(5000), timeout=1)
        assert late.value.code() == grpc.StatusCode.DEADLINE_EXCEEDED
        wait_until(lambda: server.metric("reckon_rpc_latency_seconds_count",
                                         method="SolveRelativePoses") == 3)
        assert server.metric("reckon_problems_total") < 1000


def test_command_writes_a_row_for_each_file(tmp_path):
    matches = np.hstack([pixels(points) for points in sideways(3)])
    names = ["=1+1", 'a, "b"', "broken"]
    for name in names[:2]:
        np.savetxt(tmp_path / f"{name}.txt", matches,
                   header="K1 500 500 320 240\nK2 500 500 320 240")
    (tmp_path / "broken.txt").write_text("# K1 1 1 0 0\n# K2 1 1 0 0\n1 2 3\n")
    done = reckon("solve", *(tmp_path / f"{name}.txt" for name in names),
                  "--out", tmp_path / "out.csv", check=False)
    assert done.returncode == 1 and "broken.txt:3" in done.stderr
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(row["name"], row["status"]) for row in rows] == [
        ("'=1+1", "general"), ('a, "b"', "general"), ("broken", "error")]
    assert float(rows[0]["tx"]) == pytest.approx(-1)


@pytest.mark.parametrize("name, least_auc", [("eth3d-tracks", 0.82), ("strecha-narrow", 0.81),
                                             ("temple", 0.67), ("strecha-wide", 0.63)])
def test_accuracy_on_real_pairs(data, tmp_path, name, least_auc):
    assert solve_folder(data / "pairs" / name, SETS[name], tmp_path)["auc1"] >= least_auc


def test_nearby_video_frames_are_right_or_ambiguous(data, tmp_path):
    seen = solve_folder(data / "pairs/video-orb", SETS["video-orb"], tmp_path)
    assert seen["false"] == 0 and seen["trusted"] >= 0.7 and seen["auc5"] >= 0.47


@pytest.mark.parametrize("seed", range(8))
def test_no_order_of_the_matches_makes_nearby_video_frames_false(data, tmp_path, seed):
    for path in sorted((data / "pairs/video-orb").glob("*.txt")):
        lines = path.read_text().splitlines()
        matches = np.random.default_rng(seed).permutation(lines[4:])
        (tmp_path / path.name).write_text("\n".join([*lines[:4], *matches]) + "\n")
    assert solve_folder(tmp_path, SETS["video-orb"], tmp_path)["false"] == 0
