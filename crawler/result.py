"""The object that Python callers get."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..adapters.contract import InputError
from .views.document import Question, ResultDocument

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .questions.sample import SampleTable

# Gives a crawl's own result, and the weighted sample behind it.
SampleReader = Callable[[], tuple[ResultDocument, "SampleTable"]]


@dataclass(frozen=True, kw_only=True)
class Result(ResultDocument):
    """What a crawl found. The fields are those of the JSON document: see docs/results.md."""

    __slots__ = ("_read_sample",)  # no field, so that it stays out of the document

    def estimate(
        self, where: str | None = None, of: str | None = None, by: str | None = None
    ) -> "Result":
        """Answer a further question from a census's sample. No request is sent.

        `where` keeps the accounts that match, and `by` makes `groups`: each is an SQL expression
        over the columns of the sample. `of` names a number to measure in place of the degree.
        Asked of an answer, it keeps that answer's `where` too, and its `of` unless given one.
        """
        from .questions.answer import answer, narrowed

        crawl, table = self._sample()
        question = narrowed(self.question or Question(), Question(where, of, by), table)
        return with_sample(answer(crawl, table, question), self._read_sample)

    def to_dataframe(self, table: str = "ccdh") -> Any:
        """`ccdh`, `at_least`, `tail`, `top`, `sample`, `accounts` or `edges`, for pandas."""
        from .views.dataframes import as_frame, dataframe

        if table != "sample":
            return dataframe(self, table)
        from .questions.table import sample_table

        return as_frame(sample_table(self._sample()[1], self.question and self.question.where))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The distribution on log-log axes, or degree against rank if there are only hubs."""
        from .views.plot import on_axes

        return on_axes(self, ax)

    def _sample(self) -> tuple[ResultDocument, "SampleTable"]:
        if not hasattr(self, "_read_sample"):
            raise InputError(
                "this result holds figures alone, and no sample. Open the crawl's database with "
                "netcensus.load(path)."
            )
        return self._read_sample()

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (dict(vars(self)), getattr(self, "_read_sample", None))


def with_sample(result: ResultDocument, read_sample: SampleReader) -> Result:
    """A result that can answer further questions."""
    return _restored(vars(result), read_sample)


def _restored(fields: dict[str, Any], read_sample: SampleReader | None) -> Result:
    result = Result(**fields)
    if read_sample is not None:
        object.__setattr__(result, "_read_sample", read_sample)
    return result
