"""Generates the message classes from the API while the package is built."""
import importlib.util
import subprocess
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

PROTO = Path(__file__).resolve().parents[2] / "proto"


class BuildWithMessages(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        # Without build isolation the system's compiler serves.
        bundled = importlib.util.find_spec("grpc_tools") is not None
        protoc = [sys.executable, "-m", "grpc_tools.protoc"] if bundled else ["protoc"]
        subprocess.run([*protoc, f"-I{PROTO}", f"--python_out={self.build_lib}",
                        f"--pyi_out={self.build_lib}",
                        *map(str, sorted(PROTO.glob("reckon/v1/*.proto")))], check=True)
        Path(self.build_lib, "reckon/v1/__init__.py").touch()


setup(cmdclass={"build_py": BuildWithMessages})
