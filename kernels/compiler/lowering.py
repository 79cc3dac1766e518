"""Short LLVM code for what kernels mostly do: arithmetic, indexing and counted loops.

Numba passes every array and iterator through memory and leaves LLVM to undo that, which takes most
of its time. Each shortcut here has the same meaning, and whatever has none is left to Numba.
"""

import operator
from collections import Counter
from typing import Any

from llvmlite import ir as llvm
from numba.core import cgutils, ir, types
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs, must_use_alloca
from numba.core.lowering import Lower

from refmv.kernels.compiler.recording import is_for_teams, record_if_asked

_SCALARS = (types.Integer, types.Float, types.Boolean)
_MEMINFO, _PARENT, _ITEMS, _ITEM_SIZE, _DATA, _SHAPE, _STRIDES = range(7)  # of Numba's arrays
_NEXT, _STOP, _STEP, _COUNT = range(4)  # of its range iterators


class ShortLower(Lower):
    def _find_singly_assigned_variable(self) -> None:
        """A variable needs no memory if its one assignment comes before every use."""
        self._singly_assigned_vars: set[str] = set()
        self._blk_local_varmap: dict[str, Any] = {}
        self._borrowed: set[str] = set()
        self._plain_ranges: dict[str, tuple[Any, Any]] = {}
        if self.generator_info or self._disable_sroa_like_opt:
            return
        blocks = self.func_ir.blocks
        assignments = [
            (label, assign)
            for label in sorted(blocks)
            for assign in blocks[label].find_insts(ir.Assign)
        ]
        counts = Counter(assign.target.name for _, assign in assignments)
        dominators, in_memory = (
            compute_cfg_from_blocks(blocks).dominators(),
            must_use_alloca(blocks),
        )
        users: dict[str, list[int]] = {}
        for label, names in compute_use_defs(blocks).usemap.items():
            for name in names:
                users.setdefault(name, []).append(label)
        for label, assign in assignments:
            name = assign.target.name
            first = all(label < user and label in dominators[user] for user in users.get(name, ()))
            if counts[name] == 1 and first and name not in in_memory:
                if self._is_counted(name) and self._is_kept_by_caller(assign):
                    self._borrowed.add(name)
                if not self._is_counted(name) or name not in users:
                    self._singly_assigned_vars.add(name)

    def _is_counted(self, name: str) -> bool:
        model = self.context.data_model_manager[self.typeof(name)]
        return name not in self._borrowed and model.contains_nrt_meminfo()

    def _is_kept_by_caller(self, assign: Any) -> bool:
        """An argument, or a field of one, needs no reference of its own."""
        value = assign.value
        if isinstance(value, ir.Arg):
            return bool(self.typeof(f"arg.{value.name}") == self.typeof(assign.target.name))
        return self._field_of(assign) is not None and value.value.name in self._borrowed

    def _field_of(self, assign: Any) -> int | None:
        value = assign.value
        if isinstance(value, ir.Expr) and value.op == "getattr":
            owner = self.typeof(value.value.name)
            if isinstance(owner, types.BaseNamedTuple) and value.attr in owner.fields:
                field: int = owner.fields.index(value.attr)
                return field if owner.types[field] == self.typeof(assign.target.name) else None
        return None

    def pre_lower(self) -> None:
        super().pre_lower()
        if self.flags.no_cpython_wrapper and not self.flags.forceinline:
            self.function.attributes.add("noinline")
        if self.flags.release_gil and is_for_teams(self.fndesc):
            record_if_asked(self.context, self.builder)

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        keeps_none = not self.library.counts_references or is_for_teams(self.fndesc)
        if keeps_none and all(map(_is_plain, self.fndesc.argtypes)):
            self.context = self.context.subtarget(enable_nrt=False)  # Python holds the arguments
        super().create_cpython_wrapper(release_gil)

    def lower_block(self, block: Any) -> None:
        self.pre_block(block)
        for statement in block.body:
            self.loc = statement.loc
            if isinstance(statement, ir.Assign) and not self.context.enable_debuginfo:
                value = self.lower_assign(self.typeof(statement.target.name), statement)
                self.storevar(value, statement.target.name)
            elif not isinstance(statement, ir.Del):
                self.lower_inst(statement)
            elif self._is_counted(statement.value):
                self.delvar(statement.value)
        self.post_block(block)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars and not self._disable_sroa_like_opt:
            self._blk_local_varmap[name] = value
        elif name in self.varmap and not self._is_counted(name):
            self.builder.store(value, self.varmap[name])
        else:
            super().storevar(value, name, argidx)

    def lower_assign(self, ty: Any, inst: Any) -> Any:
        name, value = inst.target.name, inst.value
        if isinstance(value, ir.Global | ir.FreeVar) and isinstance(ty, types.Dispatcher):
            return self.context.get_dummy_value()  # its address would keep us from caching
        if name in self._borrowed:
            if isinstance(value, ir.Arg):
                return self.fnargs[value.index]
            return self.builder.extract_value(self.loadvar(value.value.name), self._field_of(inst))
        if (field := self._field_of(inst)) is not None and isinstance(ty, _SCALARS):
            return self.builder.extract_value(self.loadvar(value.value.name), field)
        if (
            self._is_call_of(range, value)
            and len(value.args) < 3
            and name in self._singly_assigned_vars
        ):
            kind = self.fndesc.calltypes[value].return_type
            if kind == ty:
                bounds = [self._cast_var(bound, kind.dtype) for bound in value.args]
                start, stop = [bounds[0].type(0), *bounds][-2:]
                self._plain_ranges[name] = start, stop
                return self._structure([start, stop, start.type(1)])
        return super().lower_assign(ty, inst)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        builder = self.builder
        if expr.op == "getiter" and expr.value.name in self._plain_ranges:
            start, stop = self._plain_ranges[expr.value.name]
            following, count = (cgutils.alloca_once(builder, start.type) for _ in range(2))
            builder.store(start, following)
            builder.store(builder.sub(stop, start), count)
            return self._structure([following, stop, start.type(1), count])
        if expr.op == "iternext" and self._is(expr.value, types.RangeIteratorType):
            return self._next_in_range(self.loadvar(expr.value.name))
        if expr.op in ("pair_first", "pair_second") and isinstance(resty, _SCALARS):
            return builder.extract_value(
                self.loadvar(expr.value.name), int(expr.op != "pair_first")
            )
        if expr.op in ("getitem", "static_getitem"):
            index = expr.index if expr.op == "getitem" else expr.index_var
            if (address := self._address(expr.value, index)) is not None:
                item = self.typeof(expr.value.name).dtype
                return self.context.cast(builder, builder.load(address), item, resty)
        if self._is_call_of(len, expr) and self._is_vector(expr.args[0]):
            length = builder.extract_value(self.loadvar(expr.args[0].name), [_SHAPE, 0])
            return self.context.cast(builder, length, types.intp, resty)
        if self._is_call_of("array.view", expr):
            signature = self.fndesc.calltypes[expr]
            if _is_vector(signature.recvr) and _is_vector(resty) and resty == signature.return_type:
                return self._view(self.loadvar(expr.func.name), signature.recvr, resty)
        return super().lower_expr(resty, expr)

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.SetItem | ir.StaticSetItem) and self._is(inst.value, _SCALARS):
            index = inst.index if isinstance(inst, ir.SetItem) else inst.index_var
            if (address := self._address(inst.target, index)) is not None:
                given, item = (
                    self.fndesc.calltypes[inst].args[2],
                    self.typeof(inst.target.name).dtype,
                )
                value = self._cast_var(inst.value, given)
                self.builder.store(self.context.cast(self.builder, value, given, item), address)
                return
        super().lower_inst(inst)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """Of the operators on numbers, only a power has special code for constants."""
        signature = self.fndesc.calltypes[expr]
        if op is operator.pow or not all(isinstance(kind, _SCALARS) for kind in signature.args):
            return super().lower_binop(resty, expr, op)
        typing = self.context.typing_context
        function = typing.resolve_value_type(op)
        emit = self.context.get_function(
            function, function.get_call_type(typing, signature.args, {})
        )
        operands = tuple(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        result = emit(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def _is(self, variable: Any, kinds: Any) -> bool:
        return isinstance(variable, ir.Var) and isinstance(self.typeof(variable.name), kinds)

    def _is_vector(self, variable: Any) -> bool:
        return _is_vector(self.typeof(variable.name))

    def _is_call_of(self, function: Any, value: Any) -> bool:
        if not isinstance(value, ir.Expr) or value.op != "call" or value.kws or value.vararg:
            return False
        return bool(getattr(self.typeof(value.func.name), "typing_key", None) == function)

    def _structure(self, fields: list[Any]) -> Any:
        value = llvm.LiteralStructType([field.type for field in fields])(llvm.Undefined)
        for position, field in enumerate(fields):
            value = self.builder.insert_value(value, field, position)
        return value

    def _address(self, vector: Any, index: Any) -> Any:
        """Where an item lies, or None if this is any other kind of indexing."""
        if not self._is_vector(vector) or not self._is(index, types.Integer):
            return None
        builder, array = self.builder, self.loadvar(vector.name)
        signed = self.typeof(index.name).signed
        at = self._cast_var(index, types.intp if signed else types.uintp)
        if signed and not (isinstance(at, llvm.Constant) and at.constant >= 0):
            from_end = builder.add(at, builder.extract_value(array, [_SHAPE, 0]))
            at = builder.select(builder.icmp_signed("<", at, at.type(0)), from_end, at)
        if self.context.enable_boundscheck:
            length = builder.extract_value(array, [_SHAPE, 0])
            cgutils.do_boundscheck(self.context, builder, at, length, 0)
        return builder.gep(builder.extract_value(array, _DATA), [at])

    def _next_in_range(self, iterator: Any) -> Any:
        builder = self.builder
        following, step, count = (
            builder.extract_value(iterator, k) for k in (_NEXT, _STEP, _COUNT)
        )
        value, left = builder.load(following), builder.load(count)
        goes_on = builder.icmp_signed(">", left, left.type(0))
        with builder.if_then(goes_on):
            builder.store(builder.sub(left, left.type(1), flags=["nsw"]), count)
            builder.store(builder.add(value, step), following)
        return self._structure([value, goes_on])

    def _view(self, array: Any, old: Any, new: Any) -> Any:
        builder, integer = self.builder, cgutils.intp_t
        fields = [builder.extract_value(array, field) for field in range(_STRIDES + 1)]
        size = integer(new.dtype.bitwidth // 8)
        total = builder.mul(
            builder.extract_value(fields[_SHAPE], 0), integer(old.dtype.bitwidth // 8)
        )
        with cgutils.if_unlikely(builder, cgutils.is_true(builder, builder.urem(total, size))):
            self.return_exception(ValueError, ("new type not compatible with array",), self.loc)
        items, pointer = (
            builder.sdiv(total, size),
            self.context.get_data_type(new.dtype).as_pointer(),
        )
        shape, strides = (cgutils.pack_array(builder, [value]) for value in (items, size))
        fields[_ITEMS:] = items, size, builder.bitcast(fields[_DATA], pointer), shape, strides
        view = self._structure(fields)
        self.incref(new, view)
        return view


def _is_vector(kind: Any) -> bool:
    plain = type(kind) is types.Array and kind.ndim == 1 and kind.layout == "C" and kind.aligned
    return plain and isinstance(kind.dtype, types.Integer | types.Float)


def _is_plain(kind: Any) -> bool:
    """Whether an argument can be unpacked without allocating."""
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, kind.types))
    return isinstance(kind, (*_SCALARS, types.Array))
