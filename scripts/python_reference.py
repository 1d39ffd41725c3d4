"""Prints docs/python.md from the Python package's docstrings. It only reads the source."""

import ast
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Union

PACKAGE = Path(__file__).resolve().parents[1] / "client/python/reckon"
HEAD = """# Python reference

Every public name of the package `reckon`. [Clients](clients.md#python) has the installation and
examples. `python3 scripts/python_reference.py > docs/python.md` makes this page from the source.
"""
FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
Function = Union[ast.FunctionDef, ast.AsyncFunctionDef]


def has_decorator(node: ast.ClassDef | Function, name: str) -> bool:
    return name in map(ast.unparse, node.decorator_list)


def public_definitions() -> Iterator[tuple[ast.ClassDef | Function, list[str]]]:
    """Each with the lines of its module."""
    for statement in ast.parse((PACKAGE / "__init__.py").read_text()).body:
        if not isinstance(statement, ast.ImportFrom):
            continue
        source = (PACKAGE / f"{str(statement.module).removeprefix('reckon.')}.py").read_text()
        names = [alias.name for alias in statement.names]
        for node in ast.parse(source).body:
            if (isinstance(node, (ast.ClassDef, FUNCTIONS)) and node.name in names
                    and not has_decorator(node, "overload")):
                yield node, source.splitlines()


def signature(function: Function, name: str) -> str:
    """Without the arguments' types, which an editor shows."""
    arguments = function.args
    arguments.args = [each for each in arguments.args if each.arg not in ("self", "cls")]
    for argument in ast.walk(arguments):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    returned = ast.unparse(function.returns).strip("'") if function.returns else "None"
    return ("await " * isinstance(function, ast.AsyncFunctionDef) + name
            + ("" if has_decorator(function, "property") else f"({ast.unparse(arguments)})")
            + ("" if returned == "None" else f" -> {returned}"))


def comment_above(node: ast.stmt, lines: list[str]) -> str:
    above = itertools.takewhile(lambda line: line.lstrip().startswith("#"),
                                reversed(lines[:node.lineno - 1]))
    return " ".join(line.strip("# ") for line in reversed(list(above)))


def members(definition: ast.ClassDef, lines: list[str]) -> Iterator[tuple[str, str]]:
    """The declaration and the description of each public one."""
    is_made_by_client = "Made by" in (ast.get_docstring(definition) or "")
    for node in definition.body:
        if isinstance(node, ast.AnnAssign):
            yield (f"{ast.unparse(node.target)}: {ast.unparse(node.annotation)}",
                   comment_above(node, lines))
        elif isinstance(node, FUNCTIONS) and node.name == "__init__" and not is_made_by_client:
            yield signature(node, definition.name), ast.get_docstring(node) or ""
        elif isinstance(node, FUNCTIONS) and not node.name.startswith(("_", "message")):
            yield signature(node, node.name), ast.get_docstring(node) or ""


def section(definition: ast.ClassDef | Function, lines: list[str]) -> str:
    parts = [f"## {definition.name}", ast.get_docstring(definition) or ""]
    if isinstance(definition, ast.ClassDef):
        parts.append("\n".join(f"- `{declared}` {' '.join(described.split())}".rstrip()
                               for declared, described in members(definition, lines)))
    else:
        parts.insert(1, f"`{signature(definition, definition.name)}`")
    return "\n\n".join(part for part in parts if part) + "\n"


if __name__ == "__main__":
    found = sorted(public_definitions(), key=lambda each: each[0].name)
    print(HEAD, *itertools.starmap(section, found), sep="\n", end="")
