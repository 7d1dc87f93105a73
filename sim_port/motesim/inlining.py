"""Puts the firmware's constants in place of their names. Like `launch`, this is host code.

MicroPython's const() does that within one module only, and still keeps a public name on the heap.
"""

import ast
import functools
from pathlib import Path

import mote

_FIRMWARE = Path(mote.__file__).parents[1]
_PLAIN = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)

Values = dict[str, int | str]  # by what the source calls them: "TURN", or "frames.BODY"


def with_constants_inlined(source: str) -> str:
    """A module with kernels stays as it is, so that its machine code is the one that is tested."""
    tree = ast.parse(source)
    if "import micropython" in map(ast.unparse, tree.body):
        return source
    values = _values_in(tree)
    tree.body = [statement for statement in tree.body if _defined_by(statement) not in values]
    _Inliner(values).visit(tree)
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    spent = {"const", *(name.partition(".")[0] for name in values)} - used
    for statement in list(tree.body):
        if isinstance(statement, ast.ImportFrom):
            statement.names = [a for a in statement.names if (a.asname or a.name) not in spent]
            if not statement.names:
                tree.body.remove(statement)
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and node.value.elts:
            # In brackets, MicroPython would build the tuple of "a, b = c, d" on the heap.
            node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.unparse(tree)


class _Inliner(ast.NodeTransformer):
    def __init__(self, values: Values) -> None:
        self._values = values

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Name | ast.Attribute) and ast.unparse(node) in self._values:
            return ast.Constant(self._values[ast.unparse(node)])
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "const":
            return self.visit(node.args[0])
        return self.generic_visit(node)


def _defined_by(statement: ast.stmt) -> str:
    return ast.unparse(statement.targets[0]) if isinstance(statement, ast.Assign) else ""


@functools.cache
def _values_of(module: str) -> Values:
    path = _FIRMWARE.joinpath(*module.split(".")).with_suffix(".py")
    return _values_in(ast.parse(path.read_bytes())) if path.is_file() else {}


def _values_in(tree: ast.Module) -> Values:
    values: Values = {}
    for statement in tree.body:
        if isinstance(statement, ast.ImportFrom) and statement.module:
            for alias in statement.names:
                own = alias.asname or alias.name
                if alias.name in _values_of(statement.module):
                    values[own] = _values_of(statement.module)[alias.name]
                for name, value in _values_of(f"{statement.module}.{alias.name}").items():
                    values[f"{own}.{name}"] = value
        elif isinstance(statement, ast.Assign) and _defined_by(statement).isupper():
            # A copy, since the inliner works in place.
            formula = _Inliner(values).visit(ast.parse(ast.unparse(statement.value), mode="eval"))
            if all(isinstance(node, (*_PLAIN, ast.Expression)) for node in ast.walk(formula)):
                value = eval(ast.unparse(formula))  # only literals and operators are left
                if isinstance(value, int | str) and _defined_by(statement).isidentifier():
                    values[_defined_by(statement)] = value
    return values
