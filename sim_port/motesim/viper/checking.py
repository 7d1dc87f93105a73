"""The checking mode: a kernel as Python, rewritten so that every operation is watched.

A call that loads a negative word is then repeated as x86-64 would run it, where such a word
reads as a large positive one, and both must end alike.
"""

import ast
import copy
import functools
from typing import Any, NoReturn

from motesim.viper.catalog import Function, Kernel, KernelError, compile_tree

_WORD = 1 << 31
_CALLS = ("int", "range")

# In these templates A and B are the operands. `_v` holds a value from its test to its use.
_FITS = f"_v if {-_WORD} <= (_v := A) < {_WORD} else _fail('a value leaves 32 bits', _v)"
_SHIFT = "_v if 0 <= (_v := A) < 32 else _fail('a shift is outside 0-31', _v)"
_INDEX = "_v if (_v := A) >= 0 else _fail('an index is negative', _v)"
_LOAD = f"_v if 0 <= (_v := A) < {_WORD} else _odd_load(_v, B)"


def _fill(template: str, origin: ast.AST, *operands: ast.expr) -> ast.expr:
    class Substitute(ast.NodeTransformer):
        def visit_Name(self, name: ast.Name) -> ast.expr:
            return dict(zip("AB", operands)).get(name.id, name)

    tree = ast.parse(template, mode="eval").body
    for node in ast.walk(tree):
        ast.copy_location(node, origin)
    return Substitute().visit(tree)


class _Narrow(ast.NodeTransformer):
    """As a chip runs it, but stopping wherever a chip would wrap, truncate or stray."""

    def __init__(self, kernel: Kernel) -> None:
        self.widths = kernel.widths

    def width_of(self, node: ast.Subscript) -> int:
        return self.widths.get(getattr(node.value, "id", ""), 4)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        before: Any = copy.deepcopy(node.target)
        before.ctx = ast.Load()
        value = ast.copy_location(ast.BinOp(before, node.op, node.value), node)
        return self.visit(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.FloorDiv | ast.Mod):
            pick = "[0]" if isinstance(node.op, ast.FloorDiv) else "[1]"
            return _fill("_divide(A, B)" + pick, node, node.left, node.right)
        if isinstance(node.op, ast.LShift | ast.RShift):
            if getattr(node.right, "value", None) not in range(32):
                node.right = _fill(_SHIFT, node, node.right)
        if isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.LShift):
            return _fill(_FITS, node, node)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        node.slice = _fill(_INDEX, node, node.slice)
        if isinstance(node.ctx, ast.Store):
            return node  # the array refuses what it cannot hold
        return _fill(_LOAD, node, node, ast.Constant(self.width_of(node)))


class _Wide(_Narrow):
    """As x86-64 runs it: long words, loads that ignore the sign, stores that keep 32 bits."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        return node if isinstance(node.ctx, ast.Store) else _fill("A & 0xFFFFFFFF", node, node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        self.generic_visit(node)
        target = node.targets[0]
        if isinstance(target, ast.Subscript) and self.width_of(target) == 4:
            node.value = _fill(f"(A + {_WORD} & 0xFFFFFFFF) - {_WORD}", node, node.value)
        return node


def _fail(problem: str, value: int) -> NoReturn:
    raise ArithmeticError(f"{problem}: {value}")


def _divide(dividend: int, divisor: int) -> tuple[int, int]:
    """MicroPython rounds down by moving the dividend first, which can itself overflow."""
    if (dividend < 0) != (divisor < 0) and abs(dividend) + abs(divisor) > _WORD:
        _fail("a division is too near the word's limit", dividend)
    if dividend == -_WORD:
        _fail("a division is too near the word's limit", dividend)
    return divmod(dividend, divisor)


def _broken_rule(node: ast.AST, known: set[str]) -> str | None:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.Invert):
        if not isinstance(node.operand, ast.Constant):
            return "unary - and ~ overwrite their operand before MicroPython 1.29"
    if isinstance(node, ast.Constant) and isinstance(node.value, int) and node.value >> 30:
        return "a literal must be below 2^30"
    if isinstance(node, ast.Name) and node.id not in known:
        return f"'{node.id}' is neither a local nor an integer constant"
    return None


def _check_rules(kernel: Kernel) -> None:
    nodes = [node for statement in kernel.tree.body for node in ast.walk(statement)]
    known = {*_CALLS, *kernel.widths}
    known |= {name for name, value in kernel.function.__globals__.items() if type(value) is int}
    known |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    for node in nodes:
        if rule := _broken_rule(node, known):
            raise KernelError(f"{kernel.name}, line {getattr(node, 'lineno', 0)}: {rule}")


class _Checked:
    def __init__(self, kernel: Kernel) -> None:
        _check_rules(kernel)
        self._kernel = kernel
        self._loaded_negative = False
        helpers = {"_fail": _fail, "_divide": _divide, "_odd_load": self._odd_load}
        self._narrow, self._wide = (
            compile_tree(kernel, variant(kernel).visit(copy.deepcopy(kernel.tree)), helpers)
            for variant in (_Narrow, _Wide)
        )

    def __call__(self, *arguments: Any) -> int | None:
        kernel = self._kernel
        kernel.check_arguments(arguments)
        views = [memoryview(a).cast("B") for a in arguments if not isinstance(a, int)]
        views = [view for view in views if not view.readonly]
        before = [bytes(view) for view in views]
        self._loaded_negative = False
        result = self._run(self._narrow, arguments, "")
        if result is not None:
            kernel.check_small(result, "the result")
        if self._loaded_negative:
            after = [bytes(view) for view in views]
            for view, content in zip(views, before):
                view[:] = content
            advice = "on x86-64, where a negative word loads without its sign, "
            if self._run(self._wide, arguments, advice) != result or views != after:
                raise KernelError(f"{kernel.name}: {advice}the results differ")
        return result

    def _odd_load(self, value: int, width: int) -> int:
        if width < 4 or value > 0:
            _fail(f"a ptr{8 * width} would load this with another sign", value)
        self._loaded_negative = True
        return value

    def _run(self, variant: Function, arguments: tuple[Any, ...], context: str) -> int | None:
        try:
            return variant(*arguments)
        except (ArithmeticError, IndexError, ValueError, TypeError, NameError) as error:
            inside = error.__traceback__ and error.__traceback__.tb_next
            assert inside
            names = inside.tb_frame.f_locals
            values = ", ".join(f"{k}={v}" for k, v in names.items() if type(v) is int and k != "_v")
            raise KernelError(
                f"{self._kernel.name}, line {inside.tb_lineno}: {context}{error} ({values})"
            ) from None


@functools.cache
def checked(kernel: Kernel) -> Function:
    """The kernel as a function that raises KernelError rather than do anything unportable."""
    return _Checked(kernel)
