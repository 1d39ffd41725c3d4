"""`reckon scan`: its accuracy, its cost beside COLMAP's, and how that grows."""
import resource
import shutil
import subprocess
import time

import numpy as np
from common import heading, is_present, row
from harness import BUILD, DATA, reckon
from scan_folder import ate_m, colmap, colmap_errors_px, colmap_figures, poses_of, rows_of

STARTS = 8
# The recording, the frames between two first ones, and the flags of each run in turn.
TRIALS = (("hololens", 5, (["--fov", 57], ["--fov", 55], ["--fov", 59])),
          ("hololens", 5, ([],)),
          ("arkit-room", 8, (["--fov", 62], ["--fov", 60], ["--fov", 64])))


def cpu_s(work):
    """Of the processes that `work` runs to their end."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    work()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def as_video(name, first, scratch):
    """The recording from that frame on as H.264 at 5 Hz, and its truth at those times."""
    frames = rows_of(DATA / name / "rgb.txt")[first:]
    subprocess.run(["ffmpeg", "-v", "error", "-y", "-f", "image2pipe", "-framerate", "5", "-i", "-",
                    "-preset", "veryfast", "-crf", "17", "-pix_fmt", "yuv420p",
                    scratch / "walk.mp4"],
                   input=b"".join((DATA / name / file).read_bytes() for _, file in frames),
                   check=True)
    truth = np.loadtxt(DATA / name / "groundtruth.txt")
    truth = truth[np.abs(truth[:, :1] - [float(stamp) for stamp, _ in frames]).argmin(0)]
    truth[:, 0] = np.arange(len(truth)) / 5
    np.savetxt(scratch / "truth.txt", truth, "%.6f")
    return scratch / "walk.mp4", scratch / "truth.txt"


def real(scratch):
    heading(f"Scans from {STARTS} first frames", "Recording", "Lens", "ATE, mm: median, worst",
            "Fewest frames with a pose", "Each ATE")
    for name, stride, lenses in TRIALS:
        if not is_present(name):
            continue
        errors_mm, shares = [], []
        for start in range(STARTS):
            video, truth = as_video(name, start * stride, scratch)
            reckon("scan", video, *lenses[start % len(lenses)], "--out", out := scratch / "scan")
            errors_mm.append(1000 * ate_m(out, truth, "--scale"))
            shares.append(len(poses_of(out)) / len(rows_of(truth)))
        row(name, "--fov, and 2° off" if lenses[0] else "none",
            f"{np.median(errors_mm):.0f}, {max(errors_mm):.0f}", f"{min(shares):.1%}",
            " ".join(f"{error:.0f}" for error in errors_mm))


def run_colmap(images, lens, scratch):
    """Sequential matching with the true lens. On one thread, which costs the least CPU."""
    database = scratch / "colmap.db"
    colmap("feature_extractor", database_path=database, image_path=images, **{
        "ImageReader.single_camera": 1, "ImageReader.camera_model": "PINHOLE",
        "ImageReader.camera_params": lens, "SiftExtraction.use_gpu": 0,
        "SiftExtraction.num_threads": 1})
    colmap("sequential_matcher", database_path=database,
           **{"SiftMatching.use_gpu": 0, "SiftMatching.num_threads": 1})
    (scratch / "models").mkdir()
    colmap("mapper", database_path=database, image_path=images, output_path=scratch / "models",
           **{"Mapper.num_threads": 1})


def beside_colmap(scratch):
    heading("hololens, with the true lens", "Program", "CPU, s", "Frames in the largest model",
            "Mean reprojection error, px")
    recording, out = DATA / "hololens", scratch / "scan"
    spent_s = cpu_s(lambda: reckon("scan", recording, "--out", out))
    row("reckon scan", f"{spent_s:.1f}", len(poses_of(out)),
        "{:.3f}; {:.3f} after COLMAP's adjustment".format(*colmap_errors_px(out, scratch)))
    # COLMAP takes the frames in the order of their names.
    (images := scratch / "frames").mkdir()
    for index, (_, file) in enumerate(rows_of(recording / "rgb.txt")):
        shutil.copy(recording / file, images / f"{index:06}.jpg")
    spent_s = cpu_s(lambda: run_colmap(images, "495.5,495.5,270,169.7", scratch))
    largest = max((colmap_figures(model, scratch) for model in (scratch / "models").iterdir()),
                  key=lambda figures: figures["Registered images"])
    row("COLMAP", f"{spent_s:.1f}", int(largest["Registered images"]),
        f"{largest['Mean reprojection error']:.3f}")


def length(scratch):
    heading("Scans of a rendered drive with one camera, 620x200", "Frames", "Images", "Time, s",
            "The command's peak memory, MB", "ATE as a share of the way")
    for frames in (200, 2000):
        drive, out = scratch / f"drive-{frames}", scratch / f"scan-{frames}"
        reckon("render", drive, "--mono", "--frames", frames, "--width", 620, "--height", 200,
               "--image-format", "jpg")
        start = time.monotonic()
        done = subprocess.run(["/usr/bin/time", "-f", "%M", BUILD / "bin/reckon", "scan", drive,
                               "--out", out], capture_output=True, text=True, check=True)
        seconds = time.monotonic() - start
        steps = np.diff(np.loadtxt(drive / "poses.txt")[:, 3::4], axis=0)
        way_m = np.linalg.norm(steps, axis=1).sum()
        row(frames, len(list((out / "images").iterdir())), f"{seconds:.1f}",
            int(done.stderr.split()[-1]) // 1024,
            f"{ate_m(out, drive / 'poses.txt', '--scale') / way_m:.2%}")
