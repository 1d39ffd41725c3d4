"""Each way to get Reckon runs the examples of docs/clients.md from outside the checkout."""
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from harness import BUILD, ROOT

OUTSIDE = {name: value for name, value in os.environ.items()
           if name != "PYTHONPATH" and not name.startswith("RECKON_")}


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True,
                          **{"env": OUTSIDE, **options})
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/clients.md").read_text(), re.S)


def check_path(printed, drive):
    """The examples print a state and a position for each frame."""
    rows = [line.split() for line in printed.splitlines()]
    assert [row[0] for row in rows] in (["tracking"] * 40, ["TRACKING_STATE_TRACKING"] * 40)
    assert np.array(rows)[:, 1:].astype(float) == pytest.approx(
        np.loadtxt(drive / "poses.txt")[:, 3::4], abs=0.2)


def build_examples(folder, find, *options, target="all"):
    for name, source in zip(("stream.cc", "solve.cc"), examples("cpp"), strict=True):
        # Closing must be safe to repeat.
        closing = "(*session)->Close().ok()"
        assert (closing in source) == (name == "stream.cc")
        (folder / name).write_text(source.replace(closing, f"{closing} && {closing}"))
    project = examples("cmake")[0].replace("find_package(reckon REQUIRED)", find)
    (folder / "CMakeLists.txt").write_text(project)
    run("cmake", "-S", folder, "-B", folder / "build", "-G", "Ninja", *options)
    run("cmake", "--build", folder / "build", "--parallel", 2, "--target", target)


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    copy = shutil.copytree(ROOT, tmp_path_factory.mktemp("git") / "reckon",
                           ignore=shutil.ignore_patterns("build", "build-*", ".git"))
    for command in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "Copy"]):
        run("git", "-c", "user.name=Test", "-c", "user.email=test@localhost", *command, cwd=copy)
    return copy.as_uri()


def test_debian_package(server, drive, tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    package, = tmp_path.glob("reckon_*.deb")
    assert "libgrpc++" in run("dpkg-deb", "--field", package, "Depends")
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    prefix = tmp_path / "root/usr"
    assert (prefix / "share/reckon/proto/reckon/v1/odometry.proto").exists()
    assert "reckon-ros" in run(prefix / "bin/reckon-ros", "--version")
    assert "40 of 40" in run(prefix / "bin/reckon", "track", drive, "--out", "poses", cwd=tmp_path)

    build_examples(tmp_path, "find_package(reckon REQUIRED)", f"-DCMAKE_PREFIX_PATH={prefix}")
    check_path(run(tmp_path / "build/stream", server.address, drive), drive)
    direction = np.array(run(tmp_path / "build/solve").split(), float)
    assert direction == pytest.approx([0.6, 0, 0.8], abs=1e-4)


def test_fetch_content(git_url, server, drive, tmp_path):
    build_examples(tmp_path, examples("cmake")[1], f"-DRECKON_URL={git_url}", target="stream")
    check_path(run(tmp_path / "build/stream", server.address, drive), drive)


def pip(folder, command, *arguments):
    run(sys.executable, "-m", "pip", command, "--no-index", "--no-deps", "--no-build-isolation",
        "--no-cache-dir", *arguments, cwd=folder)


def run_python_example(index, folder, *arguments):
    (folder / "example.py").write_text(examples("python")[index])
    return run(sys.executable, "-W", "error::UserWarning", "example.py", *arguments, cwd=folder,
               env={**OUTSIDE, "PYTHONPATH": str(folder / "site"),
                    "PATH": f"{BUILD / 'bin'}:{OUTSIDE['PATH']}"})


def test_python_package_from_git(git_url, drive, tmp_path):
    pip(tmp_path, "install", "--target", "site", f"git+{git_url}#subdirectory=client/python")
    check_path(run_python_example(0, tmp_path, drive), drive)


def test_python_wheel_from_the_source_archive(git_url, server, drive, tmp_path):
    run("git", "clone", git_url, tmp_path / "clone")
    run(sys.executable, "-c", "import sys, setuptools.build_meta as b; b.build_sdist(sys.argv[1])",
        tmp_path, cwd=tmp_path / "clone/client/python")
    shutil.rmtree(tmp_path / "clone")
    pip(tmp_path, "wheel", *tmp_path.glob("reckon-*.tar.gz"))
    pip(tmp_path, "install", "--target", "site", *tmp_path.glob("reckon-*.whl"))
    for name in ("py.typed", "v1/odometry_pb2.pyi"):
        assert (tmp_path / "site/reckon" / name).exists()
    # What protoc writes would demand a runtime as new as itself.
    assert "protocol buffer compiler" not in (
        tmp_path / "site/reckon/v1/odometry_pb2.py").read_text()
    for index in range(len(examples("python"))):
        arguments = [server.address, drive] if index else [drive]
        printed = run_python_example(index, tmp_path, *arguments)
        if "live=True" not in examples("python")[index]:
            check_path(printed, drive)
            continue
        # On a busy machine it skips some frames, but never the last.
        assert np.array(printed.split()[-3:], float) == pytest.approx(
            np.loadtxt(drive / "poses.txt")[-1, 3::4], abs=1)
