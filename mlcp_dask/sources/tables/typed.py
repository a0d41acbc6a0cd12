"""What tables share whose columns have types already."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import MlcpError
from ...store.batch import Batch
from ...store.ids import TEXT, EmptyIdError
from ..options import Dropping
from ..parsing.numbers import BadValue, first_bad_weight, parse_weight
from ..request import Request
from .columns import Columns, choose_columns
from .table import batch_of


def typed_columns(
    name: str, names: list[str], request: Request, usual_columns: dict[int, str]
) -> tuple[list[str] | None, Columns]:
    header = None if names == [str(at) for at in range(len(names))] else names
    given = request.options.columns or (None if header else usual_columns.get(len(names)))
    return header, choose_columns(name, header, len(names), given)


def checked_batch(
    fields: dict[int, pa.Array],
    columns: Columns,
    layer: str | None,
    dropping: Dropping,
    name: str,
    first_row: int,
) -> Batch:
    def refuse(row: int, cause: object) -> MlcpError:
        return MlcpError(f"{name}, row {first_row + row}: {cause}.")

    weight = None
    if columns.weight is not None:
        values = fields[columns.weight]
        try:
            weight = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        except pa.ArrowException:
            weight = np.empty(len(values))
            for row, text in enumerate(values.to_pylist()):
                try:
                    weight[row] = parse_weight("" if text is None else str(text), None, dropping)
                except BadValue as error:
                    raise refuse(row, error) from None
        if bad := first_bad_weight(weight, dropping):
            raise refuse(
                bad[0],
                bad[1]
                if values[bad[0]].is_valid
                else bad[1].replace("nan is not a finite number", "is empty"),
            )
    try:
        return batch_of(fields, columns, weight, layer)
    except EmptyIdError:
        for at in columns.ids:
            blank = pc.equal(pc.utf8_trim_whitespace(fields[at].cast(TEXT)), "")
            empty = pc.or_kleene(pc.is_null(fields[at], nan_is_null=True), blank)
            if (row := pc.index(empty, True).as_py()) >= 0:
                raise refuse(
                    row, f"the {columns.roles[at].replace('_', ' ')} id is empty"
                ) from None
        raise
    except pa.ArrowException as error:
        raise MlcpError(f"{name}: ids must be numbers or text ({error}).") from None
