"""Accuracy of every pipeline, through a real server."""
from common import heading, is_present, row, spread
from harness import DATA, reckon
from starts import FEW_STARTS, STARTS, judge_starts

VEHICLE = "--pipeline vehicle --camera-height 1.65"
FLOW = "--pipeline flow --camera-height 1.65"

REAL = [
    ("kitti-0039", "--pipeline stereo"),
    ("kitti-03", "--pipeline stereo"),
    ("euroc-mh01", "--pipeline stereo --no-imu"),
    ("euroc-mh01", "--pipeline stereo"),
    ("tsukuba", "--pipeline mono"),
    ("euroc-mh01", "--pipeline mono --no-imu"),
    ("euroc-mh01", "--pipeline mono"),
    ("euroc-mh01", "--pipeline mono_inertial"),
    ("tum-rpy", "--pipeline mono"),
    ("tum-xyz", "--pipeline rgbd"),
    ("arkit-room", "--pipeline rgbd --depth-scale 1000"),
    ("kitti-0039", VEHICLE),
    ("kitti-00", VEHICLE),
    ("kitti-03", VEHICLE),
    ("kitti-0039", FLOW),
    ("kitti-00", FLOW),
    ("tsukuba", "--pipeline flow"),
]

ABLATIONS = [
    (recording, f"--pipeline stereo --option {option}")
    for option in ("patch_alignment=false", "window_keyframes=0")
    for recording in ("kitti-0039", "kitti-03")
] + [
    (recording, "--pipeline mono --no-imu --option window_keyframes=0")
    for recording in ("tsukuba", "euroc-mh01")
] + [
    (recording, f"{VEHICLE} --option {option}")
    for option in ("ground_warp=false", "near_warp=false", "ground_vote=false",
                   "window_keyframes=0")
    for recording in ("kitti-0039", "kitti-00", "kitti-03")
] + [
    (recording, f"{FLOW} --option {option}")
    for option in ("refine_pose=false", "gaussian_residuals=true", "maximum_likelihood=false")
    for recording in ("kitti-0039", "kitti-00")
]

# The trajectory, what to render along it, and how to track that.
RENDERED = [
    ("kitti-04", "", ["--pipeline stereo"]),
    ("kitti-07", "", ["--pipeline stereo", VEHICLE]),
    ("kitti-01", "--scene motorway --frames 300",
     ["--pipeline stereo", VEHICLE, VEHICLE + " --option near_warp=false",
      VEHICLE + " --option ground_warp=false"]),
]


def start_table(title):
    heading(f"{title}: the median and the worst of the starts", "Recording", "Arguments",
            "Fewest measured", "Drift or ATE", "Rotation")


def measure(name, recording, arguments, scratch, starts):
    runs = judge_starts(recording, scratch, *arguments.split(), starts=starts)
    is_drive = all(runs.get("drift_pct", [None]))
    # The command leaves out the frames before an IMU has given the metre.
    ate_m = runs["reported_ate_m" if "mono_inertial" in arguments else "ate_m"]
    row(name, f"`{arguments}`", f"{min(runs['measured']):.1%}",
        *((f"{spread(runs['drift_pct'])}%", f"{spread(runs['rot_deg_per_100m'])}°/100 m")
          if is_drive else
          (f"{spread(ate_m, 1000)} mm", f"{spread(runs['rot_deg_per_s'])}°/s")))


def real(scratch, cases=REAL, title="Real recordings", starts=STARTS):
    start_table(title)
    for name, arguments in cases:
        if is_present(name):
            measure(name, DATA / name, arguments, scratch, starts)


def ablations(scratch):
    real(scratch, ABLATIONS, "Parts switched off", FEW_STARTS)


def rendered(scratch):
    start_table("Rendered along real trajectories")
    for name, scene, runs in RENDERED:
        reckon("render", scratch / name, "--motion", DATA / "motion" / name, *scene.split())
        for arguments in runs:
            measure(name, scratch / name, arguments, scratch, FEW_STARTS)
