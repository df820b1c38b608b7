"""`netcensus exact`."""

from .options import AsJson, Columns, Degree, EdgeFiles, EdgeKind, Measured, Top, columns_meant
from .paths import edges_meant


def exact(
    edges: EdgeFiles,
    kind: EdgeKind,
    columns: Columns = None,
    degree: Measured = Degree.IN,
    top: Top = 100,
    as_json: AsJson = False,
) -> None:
    """Count the true answer for an edge file."""
    from .summary import print_result
    from .terminal import working

    with working("Counting"):
        from ..evaluation.exact import exact as count

        result = count(edges_meant(edges), kind, degree.value, top, columns_meant(columns))
    print_result(result, as_json)
