"""Node.js, with the npm packages of node_programs/package.json."""
import fcntl
import os
import subprocess

from harness import BUILD, ROOT


def node_modules():
    """Installs them into the build folder, if need be."""
    folder = BUILD / "npm"
    folder.mkdir(exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run(["bash", "-ec", 'source scripts/packages.sh; install_npm_packages "$0"',
                        folder], cwd=ROOT, check=True)
    return folder / "node_modules"


def run_node(script, *arguments, text=""):
    return subprocess.run(["node", ROOT / "tests/end_to_end/node_programs" / script, *arguments],
                          input=text, text=True, stdout=subprocess.PIPE, check=True,
                          env={**os.environ, "NODE_PATH": node_modules()}).stdout
