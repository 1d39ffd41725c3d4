"""Cuts the extracts that the tests and benchmarks use out of the public KITTI, EuRoC and TUM
downloads, as those unpack. docs/benchmarks.md lists them.

usage: downloads.py DOWNLOADS EXTRACTS
"""
import shutil
import sys
from pathlib import Path

import cv2
import numpy as np

EARTH_RADIUS_M = 6_378_137
# The IMU's samples and the truth reach this far beyond the frames.
EUROC_MARGIN_NS = 500_000_000
# TUM's downloads hold no calibration. This is the published one of their first camera.
FREIBURG1 = """image_width: 640
image_height: 480
camera_matrix: {rows: 3, cols: 3, data: [517.306, 0, 318.643, 0, 516.469, 255.314, 0, 0, 1]}
distortion_model: plumb_bob
distortion_coefficients:
  {rows: 1, cols: 5, data: [0.262383, -0.953104, -0.005358, 0.002628, 1.163314]}
"""


def link(source, target):
    target.parent.mkdir(parents=True, exist_ok=True)
    target.symlink_to(source.resolve(strict=True))


def rows_of(file):
    return [line for line in file.read_text().splitlines() if line.strip() and line[0] != "#"]


def write_rows(file, rows):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("".join(f"{row}\n" for row in rows))


def kitti_numbers(file, name):
    row, = (row for row in rows_of(file) if row.startswith(f"{name}:"))
    return np.array(row.split()[1:], float)


def write_kitti(out, images, projections, seconds, poses, size=None):
    """`images` has the files of each camera. Only with a `size` are they copied."""
    out.mkdir(parents=True)
    for camera, files in enumerate(images):
        for index, file in enumerate(files):
            target = out / f"image_{camera}/{index:06}.png"
            if size:
                target.parent.mkdir(exist_ok=True)
                cv2.imwrite(str(target), cv2.resize(cv2.imread(str(file), cv2.IMREAD_GRAYSCALE),
                                                    size, interpolation=cv2.INTER_AREA))
            else:
                link(file, target)
    resized_from_full = np.eye(3)
    if size:
        factors = np.divide(size, cv2.imread(str(images[0][0])).shape[1::-1])
        resized_from_full[:2] = np.c_[np.diag(factors), (factors - 1) / 2]
    write_rows(out / "calib.txt", (
        f"P{camera}: " + " ".join(map(str, (resized_from_full @ numbers.reshape(3, 4)).ravel()))
        for camera, numbers in enumerate(projections)))
    np.savetxt(out / "times.txt", seconds)
    np.savetxt(out / "poses.txt", poses)


def cut_kitti_odometry(sequence, out, frames, cameras, size=None):
    write_kitti(out, [[sequence / f"image_{camera}/{index:06}.png" for index in range(frames)]
                      for camera in range(cameras)],
                [kitti_numbers(sequence / "calib.txt", f"P{camera}") for camera in range(cameras)],
                np.loadtxt(sequence / "times.txt")[:frames],
                np.loadtxt(sequence.parents[1] / f"poses/{sequence.name}.txt")[:frames], size)


def rigid(rotation, translation=(0, 0, 0)):
    return np.r_[np.c_[np.reshape(rotation, (3, 3)), translation], [[0, 0, 0, 1]]]


def raw_seconds(folder, origin):
    stamps = np.array(rows_of(folder / "timestamps.txt"), "datetime64[ns]")
    return (stamps - np.datetime64(origin)) / np.timedelta64(1, "s")


def raw_truth(drive, seconds, origin):
    """The first camera's poses at these times, from the GPS/INS unit's."""
    # Latitude, longitude, altitude, roll, pitch and a heading that counts from the east.
    records = np.array([np.loadtxt(file)[:6] for file in sorted(drive.glob("oxts/data/*.txt"))])
    records[:, 3:] = np.unwrap(records[:, 3:], axis=0)
    unit_seconds = raw_seconds(drive / "oxts", origin)
    latitude, longitude, altitude, *angles = (np.interp(seconds, unit_seconds, column)
                                              for column in records.T)
    latitude, longitude = np.radians(latitude), np.radians(longitude)
    # Mercator's projection, true to scale at the start.
    radius = EARTH_RADIUS_M * np.cos(latitude[0])
    places = np.c_[radius * longitude, radius * np.arcsinh(np.tan(latitude)), altitude]
    camera_from_unit = rigid(kitti_numbers(drive.parent / "calib_cam_to_cam.txt", "R_rect_00"))
    for name in ("calib_velo_to_cam.txt", "calib_imu_to_velo.txt"):
        camera_from_unit = camera_from_unit @ rigid(*(kitti_numbers(drive.parent / name, part)
                                                      for part in "RT"))
    poses = []
    for place, turns in zip(places - places[0], np.transpose(angles)):
        roll, pitch, yaw = (cv2.Rodrigues(vector)[0] for vector in np.diag(turns))
        poses.append(rigid(yaw @ pitch @ roll, place) @ np.linalg.inv(camera_from_unit))
    return [np.linalg.solve(poses[0], pose)[:3].ravel() for pose in poses]


def cut_kitti_raw(drive, out, frames):
    origin = rows_of(drive / "image_00/timestamps.txt")[0]
    seconds = raw_seconds(drive / "image_00", origin)[:frames]
    write_kitti(out, [[drive / f"image_0{camera}/data/{index:010}.png" for index in range(frames)]
                      for camera in range(2)],
                [kitti_numbers(drive.parent / "calib_cam_to_cam.txt", f"P_rect_0{camera}")
                 for camera in range(2)], seconds, raw_truth(drive, seconds, origin))


def cut_euroc(mav0, out, first_ns, last_ns):
    for sensor in ("cam0", "cam1", "imu0", "state_groundtruth_estimate0"):
        source, target = mav0 / sensor, out / "mav0" / sensor
        margin_ns = 0 if sensor.startswith("cam") else EUROC_MARGIN_NS
        header, *rows = (source / "data.csv").read_text().splitlines()
        rows = [row for row in rows
                if row and first_ns - margin_ns <= int(row.split(",")[0]) <= last_ns + margin_ns]
        write_rows(target / "data.csv", [header, *rows])
        link(source / "sensor.yaml", target / "sensor.yaml")
        for name in [] if margin_ns else [row.split(",")[1].strip() for row in rows]:
            link(source / "data" / name, target / "data" / name)


def cut_tum(sequence, out, first_s, last_s, step, with_depth):
    rows = [row for row in rows_of(sequence / "rgb.txt")
            if first_s <= float(row.split()[0]) <= last_s][::step]
    write_rows(out / "rgb.txt", rows)
    (out / "camera.yaml").write_text(FREIBURG1)
    for name in [row.split()[1] for row in rows] + ["groundtruth.txt"]:
        link(sequence / name, out / name)
    if with_depth:
        maps = rows_of(sequence / "depth.txt")
        times = np.array([float(row.split()[0]) for row in maps])
        nearest = sorted({np.abs(times - float(row.split()[0])).argmin() for row in rows})
        write_rows(out / "depth.txt", (maps[index] for index in nearest))
        for name in (maps[index].split()[1] for index in nearest):
            link(sequence / name, out / name)


# Each extract's folder within its download, a file that tells it from others, and how to cut it.
EXTRACTS = {
    "kitti-0039": ("2011_09_26_drive_0039_sync", "oxts", cut_kitti_raw, 377),
    "kitti-03": ("sequences/03", "image_1", cut_kitti_odometry, 99, 2),
    "kitti-00": ("sequences/00", "image_0", cut_kitti_odometry, 200, 1),
    "kitti-00-small": ("sequences/00", "image_0", cut_kitti_odometry, 1018, 1, (416, 128)),
    "euroc-mh01": ("mav0", "cam0/data/1403636584763555584.*", cut_euroc, 1403636584763555584,
                   1403636597713555456),
    "tum-rpy": ("rgbd_dataset_freiburg1_rpy", "rgb.txt", cut_tum, 1305031229.52, 1305031239.50, 1,
                False),
    "tum-xyz": ("rgbd_dataset_freiburg1_xyz", "rgb.txt", cut_tum, 0, np.inf, 2, True),
}


def find(downloads, folder, mark):
    # Level by level, so that it does not walk through every image.
    found = (each for depth in range(4) for each in sorted(downloads.glob("*/" * depth + folder)))
    return next((each for each in found if any(each.glob(mark))), None)


def cut_all(downloads, extracts):
    """An extract that is there already stays. Returns what became of each."""
    outcomes = {}
    for name, (folder, mark, cut, *arguments) in EXTRACTS.items():
        source = find(downloads, folder, mark)
        outcomes[name] = f"from {source}" if source else f"left out, since {folder} is absent"
        if source and not (extracts / name).exists():
            unfinished = extracts / f"{name}.part"
            shutil.rmtree(unfinished, ignore_errors=True)
            try:
                cut(source, unfinished, *arguments)
                unfinished.rename(extracts / name)
            except OSError as error:
                outcomes[name] = f"left out, since its download is incomplete: {error}"
    return outcomes


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    outcomes = cut_all(*map(Path, sys.argv[1:]))
    print(*(f"{name}: {outcome}" for name, outcome in outcomes.items()), sep="\n")
    if not any(outcome.startswith("from") for outcome in outcomes.values()):
        sys.exit(f"{sys.argv[1]} holds none of the downloads")
