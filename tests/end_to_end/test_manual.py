"""The manual names whatever the server has, and nothing else."""
import re
import subprocess
import sys

from harness import BUILD, ROOT
from reckon.v1 import estimate_pb2, odometry_pb2


def table_names(page, heading):
    """What is set as code in the first column of a section's table."""
    section = re.split(r"\n#+ ", (ROOT / page).read_text().split(f"# {heading}\n")[1])[0]
    return {name for cell in re.findall(r"^\| (.*?) \|", section, re.M)
            for name in re.findall(r"`(.*?)`", cell)}


def test_flags():
    printed = subprocess.check_output([BUILD / "bin/reckond", "--help"], text=True)
    flags = set(re.findall(r"^  (--[a-z0-9-]+)", printed, re.M)) - {"--version"}
    assert table_names("docs/operations.md", "Flags") == flags


def test_calls():
    assert table_names("docs/api.md", "Calls") == set(
        odometry_pb2.DESCRIPTOR.services_by_name["Odometry"].methods_by_name)


def test_warnings():
    assert table_names("docs/api.md", "Warnings") == {
        name.removeprefix("WARNING_CODE_") for name in estimate_pb2.WarningCode.keys()[1:]}


def test_python_reference_is_current():
    assert (ROOT / "docs/python.md").read_text() == subprocess.check_output(
        [sys.executable, ROOT / "scripts/python_reference.py"], text=True)


def test_links_lead_to_files_and_headings():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")):
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-").lower()
                              for each in headings], (page, path, anchor)
