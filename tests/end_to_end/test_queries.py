"""Batch problems with a guessed focal length, with images, and with known points."""
import csv

import cv2
import numpy as np
import pytest
from harness import FOCAL_PER_WIDTH, HEIGHT, WIDTH, reckon
from pairs import pose_error_deg
from poses import matrix_of
from real_queries import is_trusted, parts_of
from reckon import AbsoluteProblem, Camera, ImagePair, Notice, PointMatches, Problem

FOCAL = 800
DRIVE = Camera(WIDTH, HEIGHT, *[FOCAL_PER_WIDTH * WIDTH] * 2, (WIDTH - 1) / 2, (HEIGHT - 1) / 2)


def camera(focal=FOCAL):
    return Camera(0, 0, focal, focal, 500, 400)


def pose(turn, shift):
    return np.block([[cv2.Rodrigues(np.array(turn, float))[0], np.c_[list(shift)]], [0, 0, 0, 1]])


GENERAL = pose([0.15, -0.25, 0.1], [1, 0.9, 0.2])


def scene(count=400, seed=0):
    return np.random.default_rng(seed).uniform([-2, -1.5, 3], [2, 1.5, 8], (count, 3))


def seen(points, camera_from_world=np.eye(4), focal=FOCAL, wrong=0.0, seed=1):
    """With 0.3 px of noise, and that share of them anywhere."""
    random = np.random.default_rng(seed)
    rays = points @ camera_from_world[:3, :3].T + camera_from_world[:3, 3]
    pixels = focal * rays[:, :2] / rays[:, 2:] + [500, 400] + random.normal(0, 0.3, (len(rays), 2))
    count = int(wrong * len(pixels))
    pixels[:count] = random.uniform(0, [1000, 800], (count, 2))
    return pixels


def solve(client, motion, stated, guess_focal, focals=(FOCAL, FOCAL), points=scene()):
    return client.solve([Problem(seen(points, focal=focals[0], seed=2),
                                 seen(points, motion, focals[1], 0.2), *map(camera, stated),
                                 guess_focal=guess_focal)])[0]


def error_of(result, motion):
    return pose_error_deg(motion[:3, :3], motion[:3, 3], *parts_of(result))


@pytest.mark.parametrize("guess_focal, stated, focals", [
    ("shared", (560, 560), (800, 800)), ("shared", (1040, 1040), (800, 800)),
    ("each", (650, 1200), (800, 1000)), ("first", (1040, 1000), (800, 1000)),
    ("second", (800, 750), (800, 1000))])
def test_a_guessed_focal_length_is_estimated(client, guess_focal, stated, focals):
    result = solve(client, GENERAL, stated, guess_focal, focals)
    assert is_trusted(result) and result.focal_verdict == "estimated"
    assert error_of(result, GENERAL) < 1
    for estimate, given, true in zip(result.focals, stated, focals):
        assert (estimate is None) == (given == true)
        assert estimate is None or abs(estimate[0] - true) < 3 * estimate[1] < 0.15 * true
    known = solve(client, GENERAL, focals, None, focals)
    assert known.focal_verdict is None and is_trusted(known)
    assert sum(result.message.covariance[::6]) > sum(known.message.covariance[::6])


def test_motions_that_hide_the_focal_length_are_named(client):
    orbit = pose([0, 0, 0], [0, 0, 5]) @ pose([0, 0.4, 0], [0, 0, 0]) @ pose([0, 0, 0], [0, 0, -5])
    for motion, points, verdict in ((pose([0, 0, 0], [0.5, 0, 0.5]), scene(), "parallel_axes"),
                                    (orbit, scene(), "axes_meet"),
                                    (GENERAL, scene() * [1, 1, 0] + [0, 0, 5], "planar")):
        result = solve(client, motion, (600, 600), "shared", points=points)
        assert (result.focal_verdict, result.ambiguous) == (verdict, True)


def test_a_contradicted_focal_length_is_not_trusted(client):
    result = solve(client, GENERAL, (560, 560), None)
    assert result.ambiguous and result.focal_verdict == "contradicted"
    assert result.focals[0][0] == pytest.approx(FOCAL, rel=0.05)


def test_points_given_as_bearings_draw_a_notice(client):
    with pytest.warns(Notice, match="absolute pose"):
        client.solve([Problem(scene(), seen(scene(), GENERAL), None, camera())])


def test_images_are_matched_at_any_roll(client, pairs):
    left, right = pairs[0]
    turned = Camera(HEIGHT, WIDTH, DRIVE.fy, DRIVE.fx, DRIVE.cy, DRIVE.cx)
    as_png = cv2.imencode(".png", np.rot90(right))[1].tobytes()
    plain, rolled = client.solve([ImagePair(left, right, DRIVE, DRIVE, return_matches=True),
                                  ImagePair(left, as_png, DRIVE, turned)])
    aside = pose([0, 0, 0], [-1, 0, 0])
    assert error_of(plain, aside) < 3 and is_trusted(plain)
    assert error_of(rolled, pose([0, 0, -np.pi / 2], [0, 0, 0]) @ aside) < 3
    first, second = plain.matches
    assert len(first) == len(plain.inliers) > 200 and len(rolled.matches[0]) == 0
    assert np.median(np.abs(first - second)[plain.inliers, 1]) < 0.15


def test_a_thing_that_moves_before_a_still_camera_gives_no_trusted_direction(client, pairs):
    first = pairs[0][0]
    second = first.copy()
    second[60:140, 60:180] = first[60:140, 72:192]
    assert not is_trusted(client.solve([ImagePair(first, second, DRIVE, DRIVE)])[0])


def test_unsuitable_images_fail_alone(client, pairs):
    left, right = pairs[0]
    noise = np.random.default_rng(0).integers(0, 255, left.shape, np.uint8)
    results = client.solve([
        ImagePair(left, 0 * left, DRIVE, DRIVE), ImagePair(left, noise, DRIVE, DRIVE),
        ImagePair(left[:9], right[:1], camera(), camera()), ImagePair(left, left, DRIVE, DRIVE),
        ImagePair(left, right[:100], DRIVE, DRIVE), ImagePair(b"\xff\xd8 no", right, DRIVE, DRIVE),
        ImagePair(left, np.zeros((1, 20000), np.uint8), DRIVE, camera()),
        Problem(scene(), scene(), None, None, guess_focal="each")])
    assert [result.verdict for result in results[:4]] == [*["no_solution"] * 3, "rotation_only"]
    assert [result.message.error.field for result in results[4:]] == [
        "view2.image", "view1.image.encoded", "view2.image.raw", "view1"]


def step_to(truth, result):
    gap = np.linalg.inv(result.world_from_rig) @ truth
    return np.r_[cv2.Rodrigues(gap[:3, :3])[0].ravel(), gap[:3, 3]]


def test_absolute_poses_have_an_honest_covariance(client):
    """In a map's coordinates, far from their origin."""
    far = pose([0.5, 1, -2], [4e5, 5e6, 300])
    results = client.solve_absolute(AbsoluteProblem(PointMatches(
        seen(points := scene(60, seed), wrong=0.5, seed=seed + 1000),
        points @ far[:3, :3].T + far[:3, 3], camera())) for seed in range(100))
    assert all(each.verdict == "general" and not each.ambiguous for each in results)
    assert all(each.inliers[30:].all() and each.inliers[:30].sum() < 2 for each in results)
    squares = [(step := step_to(far, each)) @ np.linalg.solve(each.covariance, step)
               for each in results]
    assert 4.5 < np.mean(squares) < 8


def test_a_rig_is_solved_where_no_camera_alone_could_be(client):
    mounts = [pose([0, turn, 0], [0.3, 0, -0.5]) for turn in (0, 1.5, 3, 4.5)]
    cameras = []
    for seed, mount in enumerate(mounts):
        back = GENERAL @ np.linalg.inv(mount)
        cameras.append(PointMatches(seen(scene(2, seed), seed=seed + 9),
                                    scene(2, seed) @ back[:3, :3].T + back[:3, 3], camera(), mount))
    result, = client.solve_absolute([AbsoluteProblem(cameras)])
    assert result.inliers.all() and np.abs(step_to(GENERAL, result)).max() < 0.02


def test_open_absolute_poses_are_not_trusted(client, server):
    points = scene(100)
    marker = (points * [0.02, 0.02, 0]) @ pose([0.4, 0, 0], [0, 0, 0])[:3, :3].T + [0, 0, 6]
    line = points[:, :1] * [1, 0.3, 0.2] + [0, 0, 5]
    two_poses = np.vstack([seen(points[:50]), seen(points[50:], GENERAL)])
    small, thin, split, chance, uneven, few = client.solve_absolute(
        AbsoluteProblem(PointMatches(*each, camera())) for each in (
            (seen(marker), marker), (seen(line), line), (two_poses, points),
            (seen(points, wrong=1), points), (seen(points), points[1:]),
            (seen(points[:3]), points[:3])))
    assert small.verdict == "planar" and small.ambiguous
    assert thin.ambiguous or thin.verdict == "no_solution"
    assert split.ambiguous and split.message.HasField("alternative")
    assert chance.verdict == "no_solution" and chance.world_from_rig is None
    assert "cameras[0].points" in uneven.error and "too few" in few.error
    assert server.metric('reckon_problems_total{method="absolute",verdict="no_solution"}') >= 1


def solved_rows(folder, *arguments):
    reckon("solve", *arguments, "--out", folder / "out.csv")
    rows = list(csv.DictReader((folder / "out.csv").read_text().splitlines()))
    return rows, matrix_of(*([float(rows[0][key]) for key in keys]
                             for keys in (("tx", "ty", "tz"), ("qx", "qy", "qz", "qw"))))


def test_the_command_takes_all_three(drive, tmp_path):
    np.savetxt(file := tmp_path / "view.txt", np.hstack([seen(scene(), GENERAL), scene()]),
               header="K 800 800 500 400")
    assert np.allclose(solved_rows(tmp_path, file, "--absolute")[1] @ GENERAL, np.eye(4), atol=0.01)
    np.savetxt(file, np.hstack([seen(scene(), seed=2), seen(scene(), GENERAL)]),
               header="K1 600 600 500 400\nK2 600 600 500 400")
    (row,), _ = solved_rows(tmp_path, file, "--guess-focal", "shared")
    assert row["focal"] == "estimated" and float(row["focal2_px"]) == pytest.approx(FOCAL, rel=0.03)
    rows, first = solved_rows(tmp_path, *sorted((drive / "image_0").iterdir())[10:16:2],
                              "--intrinsics", f"{DRIVE.fx},{DRIVE.fy},{DRIVE.cx},{DRIVE.cy}")
    assert [row["name"] for row in rows] == ["000010", "000012"] and first[2, 3] < -0.99
