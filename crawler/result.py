"""The object that Python callers get."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .views.document import ResultDocument

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class Result(ResultDocument):
    """What a crawl found. The fields are those of the JSON document: see docs/results.md."""

    def to_dataframe(self, table: str = "ccdh") -> Any:
        """`ccdh`, `at_least`, `tail`, `top`, `accounts` or `edges` as a pandas DataFrame."""
        from .views.dataframes import dataframe

        return dataframe(self, table)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The distribution on log-log axes, or degree against rank if there are only hubs."""
        from .views.plot import on_axes

        return on_axes(self, ax)
