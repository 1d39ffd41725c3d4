"""Recordings with one sensor made wrong: the warning names the cause, and no other."""
import re
import subprocess

import cv2
import numpy as np
import pytest
from harness import reckon, track
from ros_messages import rows_of
from seeds import check_medians

ROUTINE = {"few_tracks", "pose_uncertain", "scale_not_measured", "unconstrained", "imu_gap"}


def faults(recording, tmp_path, *flags):
    """The message of each code."""
    said = reckon("track", recording, "--out", tmp_path / "out.txt", "--frames",
                  tmp_path / "frames.csv", *flags).stderr
    return {code: text for code, text in re.findall(r"warning (\w+): (.*)", said)
            if code not in ROUTINE}


def rewritten(source, folder, count, image=None, depth=None):
    """The first frames of a recording in TUM's layout, through a function of index and pixels."""
    for listing, edit in (("rgb", image), ("depth", depth)):
        if edit is None:
            continue
        (folder / listing).mkdir(parents=True)
        for i, (_, name) in enumerate(rows_of(source / f"{listing}.txt")[:count]):
            pixels = cv2.imread(str(source / name), cv2.IMREAD_UNCHANGED)
            cv2.imwrite(str(folder / listing / f"{i:04}.png"), edit(i, pixels).astype(pixels.dtype))
    return folder


def along_the_ray(_, depth):
    y, x = np.mgrid[:192, :256]
    return depth * np.sqrt(1 + ((x - 126.7) ** 2 + (y - 92.8) ** 2) / 212.72 ** 2)


@pytest.mark.parametrize("edit, cause", [
    (lambda _, depth: depth, None),
    (along_the_ray, "along each pixel's ray"),
    (lambda _, depth: (depth > 0) * 2e6 / np.maximum(depth, 100), "inverse"),
    (lambda i, depth: depth * np.random.default_rng(i).normal(1, 0.035), "flickers"),
], ids=["sound", "ray", "inverse", "flicker"])
def test_depth_that_the_images_contradict(data, tmp_path, edit, cause):
    source = data / "arkit-room"
    scan = rewritten(source, tmp_path / "scan", 200, lambda _, image: image, edit)
    found = faults(scan, tmp_path, "--calibration", source / "camera.yaml")
    assert cause in found["depth_inconsistent"] if cause else not found


def test_exact_depth_of_tiled_pillars_draws_no_warning(tmp_path):
    v, u = (np.mgrid[:240, :320] - [[[119.5]], [[159.5]]]) / 260
    for name in ("rgb", "depth"):
        (tmp_path / "tiles" / name).mkdir(parents=True)
    for i in range(40):
        place, z = 0.015 * i - 0.3, np.full(u.shape, 3.0)
        for middle, distance in ((-0.6, 2), (0.5, 1.6)):
            z[abs(place + u * distance - middle) < 0.27] = distance
        x, y = (place + u * z) / 0.17, v * z / 0.17
        shade = np.sin(12.9 * np.floor(x) + 78.2 * np.floor(y) + 3 * z) * 43758 % 1
        image = 150 + 20 * shade - 110 * (np.minimum(x % 1, y % 1) < 0.12)
        cv2.imwrite(str(tmp_path / f"tiles/rgb/{i}.png"), cv2.GaussianBlur(image, (0, 0), 0.7))
        cv2.imwrite(str(tmp_path / f"tiles/depth/{i}.png"), np.uint16(1000 * z))
    assert not faults(tmp_path / "tiles", tmp_path, "--intrinsics", "260,260,159.5,119.5")


@pytest.mark.parametrize("factor", [1, 1.5])
def test_zoom(data, tmp_path, factor):
    def zoomed(i, image):
        zoom = np.interp(i, [120, 150], [1, factor])
        return cv2.warpAffine(image, cv2.getRotationMatrix2D((319, 255), 0, zoom), (640, 480))

    source = data / "tum-rpy"
    turns = rewritten(source, tmp_path / "turns", 230, zoomed)

    def run(*seed):
        return {"found": faults(turns, tmp_path, "--fps", 30, "--calibration",
                                source / "camera.yaml", *seed)}

    if factor > 1:
        check_medians(run, found=lambda found: "zoom" in found.get("focal_length", ""))
    else:
        assert not run()["found"]


def imu_log(hall, file, edit=lambda rows: rows):
    rows = np.loadtxt(hall / "mav0/imu0/data.csv", delimiter=",")
    np.savetxt(file, edit(rows), ["%d"] + ["%.6f"] * 6, ",")
    return "--imu", file


def with_noise(rows):
    rows[:, 4:] += np.random.default_rng(0).normal(0, 3, (len(rows), 3))
    return rows


@pytest.mark.parametrize("edit, code", [
    (lambda rows: rows[:, [0, 1, 2, 3, 5, 4, 6]] * [1, 1, 1, 1, 1, -1, 1],
     "imu_accelerometer_axes"),
    (with_noise, "imu_vibration")])
def test_accelerometer_at_fault(data, tmp_path, edit, code):
    hall = data / "euroc-mh01"
    assert code in faults(hall, tmp_path, "--pipeline", "mono_inertial",
                          *imu_log(hall, tmp_path / "imu.csv", edit))


def test_baseline_that_the_imu_contradicts(data, tmp_path):
    folder = data / "euroc-mh01/mav0"
    calibration = []
    for name in ("cam0", "cam1", "imu0"):
        text = (folder / name / "sensor.yaml").read_text()
        (tmp_path / name).write_text(text.replace("0.0453689425024", "0.2655"))
        calibration += ["--calibration", tmp_path / name]
    found = faults(folder, tmp_path, *calibration)
    factor = float(re.search(r"([\d.]+) times", found["baseline_unit"])[1])
    assert factor == pytest.approx(3, abs=0.5)
    assert rows_of(tmp_path / "frames.csv")[-1][3] == "0"


def test_a_video_and_a_log_give_metres_with_no_word_on_where_the_imu_is(data, tmp_path):
    hall = data / "euroc-mh01"
    (tmp_path / "phone").mkdir()
    subprocess.run(["ffmpeg", "-v", "error", "-framerate", "20", "-pattern_type", "glob", "-i",
                    hall / "mav0/cam0/data/*.jpg", "-preset", "ultrafast", "-crf", "17",
                    tmp_path / "phone/movie.mp4"], check=True)
    imu_log(hall, tmp_path / "phone/imu.csv")
    track(hall, tmp_path)
    by_stereo = np.loadtxt(tmp_path / "poses.out")
    stats = track(tmp_path / "phone", tmp_path, "--intrinsics", "458.654,457.296,367.215,248.375",
                  "--distortion=-0.28341,0.07396,0.00019,0.00002")
    lengths = [np.linalg.norm(np.diff(poses[-150::10, 1:4], axis=0), axis=1).sum()
               for poses in (np.loadtxt(tmp_path / "poses.out"), by_stereo)]
    assert stats["metric_after_s"] < 5 and lengths[0] / lengths[1] == pytest.approx(1, abs=0.05)
