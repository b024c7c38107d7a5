"""What a report holds. Charts are data here, and become plots in the browser."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from decomp._model.status import BaseResult, Status
from decomp._runtime.events import Progress, relative_gap
from decomp.report._sheet import Sheet, html_rows

if TYPE_CHECKING:
    from jinja2 import Template
    from pandas import DataFrame

Series: TypeAlias = Mapping[str, tuple[Sequence[float | str | None], Sequence[float | str | None]]]
_Look: TypeAlias = Literal[
    "solid", "grey", "hollow", "hatched", "dotted", "crossed", "line", "dashed", "mark"
]

_MOST_TELLING_GAP = 0.1  # a wider one mostly measures the bound, and not the solution
_MOST_EVENTS = 2000  # in the chart of the convergence; a screen shows no more
_WITHOUT_A_PLAN = {
    Status.INFEASIBLE: "It is proved that there is no solution.",
    Status.UNKNOWN: "The run ended without a solution, and without a proof that there is none.",
}


class Bar(NamedTuple):
    """A span of a Gantt chart.

    Attributes:
        row: The name of its row.
        start: In seconds from the start of the day.
        end: Likewise.
        kind: Bars of one kind look alike, and the legend names it.
        text: Shown when the pointer is on the bar.
        tags: What the chart can be filtered by, such as `{"line": "4"}`.
    """

    row: str
    start: int
    end: int
    kind: str
    text: str = ""
    tags: Mapping[str, str] = {}


@dataclass
class Page:
    """A report. All text is shown as text, whatever it holds.

    Attributes:
        title: Of the page.
        status: How the run ended.
        cost: Of the solution, or `None`.
        bound: Proven, or `None`.
        figures: The headline figures besides status, cost and bound.
        remarks: Sentences under them.
        notes: What was assumed.
        sheets: The tables that are handed on as files, by name.
        maximise: Whether the cost is maximised, so that a result stores the bound as `upper_bound`.
    """

    title: str
    status: Status
    cost: float | None = None
    bound: float | None = None
    figures: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    notes: Sequence[str] = ()
    sheets: dict[str, Sheet] = field(default_factory=dict, repr=False)
    maximise: bool = False
    _parts: list[dict[str, Any]] = field(default_factory=list, init=False, repr=False)
    _tabs: dict[str, "Page"] = field(default_factory=dict, init=False, repr=False)

    @property
    def has_weak_bound(self) -> bool:
        """Whether the gap is over 10%, so that it says little about the solution."""
        gap = relative_gap(self.cost, self.bound) or 0
        return gap > _MOST_TELLING_GAP and self.status != Status.OPTIMAL

    def gantt(
        self,
        title: str,
        bars: Iterable[Bar],
        *,
        colour_by: str | None = None,
        looks: Mapping[str, _Look] | None = None,
    ) -> None:
        """Adds a Gantt chart.

        Args:
            title: Its heading.
            bars: The rows come in the order of their first bars.
            colour_by: A tag. The bars that have it are coloured and labelled by its value.
            looks: By kind, how the other bars are drawn, without colour: `solid`, `grey`, `hollow`,
                `hatched`, `dotted` or `crossed`; as a `line`, which may be `dashed`; or as a `mark`
                at their start. Any other kind gets a colour and a pattern.
        """
        chart = {"bars": [*bars], "colourBy": colour_by, "looks": [*(looks or {}).items()]}
        self._parts.append({"title": title, "chart": {"type": "gantt", **chart}})

    def chart(
        self,
        title: str,
        series: Series,
        axes: tuple[str, str],
        *,
        style: Literal["lines", "steps", "bars"] = "lines",
        clock: bool = False,
        ticks: Mapping[float, str] | None = None,
    ) -> None:
        """Adds a chart.

        Args:
            title: Its heading.
            series: By name: the x values and the y values. `None` breaks a line.
            axes: The titles of x and y.
            style: How the series are drawn.
            clock: Whether x is seconds of a day, shown as times.
            ticks: Names for values of y.
        """
        chart = {"type": style, "series": [*series.items()], "axes": axes, "clock": clock}
        self._parts.append({"title": title, "chart": chart | {"ticks": [*(ticks or {}).items()]}})

    def network(
        self,
        title: str,
        places: Mapping[str, tuple[float, float]],
        links: Iterable[tuple[str, str, float, str]],
        routes: Mapping[str, Sequence[str]],
        *,
        hubs: Collection[str] = (),
        notes: Sequence[str] = (),
    ) -> None:
        """Adds a map.

        Args:
            title: Its heading.
            places: By name: x and y.
            links: Each has two places, a weight for its width, and a text.
            routes: By name: places in order. A route is shown on request.
            hubs: Places that are drawn as squares. Their links have a colour of their own.
            notes: Sentences above it.
        """
        chart = {"places": [*places.items()], "links": [*links], "routes": [*routes.items()]}
        drawing = {"type": "network", "hubs": [*hubs], **chart}
        self._parts.append({"title": title, "chart": drawing, "notes": notes})

    def table(self, title: str, sheet: Sheet) -> None:
        """Adds a table.

        Args:
            title: Its heading.
            sheet: Its header and rows.
        """
        self._parts.append({"title": title, "sheet": sheet, "notes": sheet.notes})

    def handouts(self, title: str, sheets: Mapping[str, Sheet]) -> None:
        """Adds a section of tables, each of which prints on a page of its own.

        Args:
            title: Its heading.
            sheets: The tables, by their headings.
        """
        self._parts.append({"title": title, "handouts": sheets})

    def tab(self, name: str, page: "Page") -> None:
        """Adds a further page to the same report, behind a tab.

        Args:
            name: On the tab.
            page: Its `sheets` are not handed on, and its own tabs are not shown.
        """
        self._tabs[name] = page

    def headline(self) -> dict[str, str]:
        """Collects the headline figures.

        Returns:
            As text by name, with status, cost and bound.
        """
        known = {"Cost": self.cost, "Bound": self.bound}
        amounts = {name: _amount(value) for name, value in known.items() if value is not None}
        return {"Status": str(self.status), **self.figures, **amounts}

    def verdict(self) -> str:
        """Says what is proved.

        Returns:
            A sentence in plain words.
        """
        if self.cost is None:
            return _WITHOUT_A_PLAN.get(self.status, "")
        if self.status == Status.OPTIMAL:
            return "This solution is proved to be the best possible."
        if self.bound is None:
            return "No bound was proved, so it is not known how much better a solution could be."
        beyond, gap = (
            "more" if self.bound > self.cost else "less",
            relative_gap(self.cost, self.bound),
        )
        proved = f"No solution can come to {beyond} than {_amount(self.bound)}"
        if self.has_weak_bound:
            return f"{proved}, but that bound is weak: it does not tell how good this solution is."
        return f"{proved}, so {f'at most {gap:.2%}' if gap else 'nothing'} is left to gain."

    def text(self) -> str:
        """Writes the headline for a terminal.

        Returns:
            The figures, what is proved, the remarks and the notes.
        """
        figures = self.headline()
        width, notes = max(map(len, figures)), [f"  - {note}" for note in self.notes]
        lines = [f"{name:<{width}}  {value}" for name, value in figures.items()]
        assumed = ["", "Assumed:", *notes] if notes else []
        return "\n".join([*lines, "", self.verdict(), *self.remarks, *assumed])

    def html(self, history: Iterable[Progress] = ()) -> str:
        """Writes the report as one file that needs no network.

        Args:
            history: A run's events, for a chart of the convergence.

        Returns:
            The HTML text.
        """
        whole, events, series = Page(self.title, self.status), [*history], {}
        events = events[:: len(events) // _MOST_EVENTS + 1] + events[-1:]
        for name, label in ("cost", "best solution"), ("bound", "proven bound"):
            if known := [(e.seconds, y) for e in events if (y := getattr(e, name)) is not None]:
                series[label] = [x for x, _ in known], [y for _, y in known]
        if series:
            whole.chart("Convergence", series, ("seconds", "objective"), style="steps")
            whole._parts[0]["chart"]["settling"] = True
        tabs = [("Overview", self, [*self._parts, *whole._parts])]
        tabs += ((name, page, [*page._parts]) for name, page in self._tabs.items())
        for _, _, parts in tabs:
            parts.sort(key=lambda part: "handouts" in part)
        charts = [part["chart"] for _, _, parts in tabs for part in parts if "chart" in part]
        scripts = [files("decomp.report") / f"{name}.js" for name in ("charts", "gantt", "page")]
        if any(chart["type"] != "gantt" for chart in charts):
            scripts.insert(0, files("plotly") / "package_data" / "plotly.min.js")
        texts = [script.read_text(encoding="utf-8") for script in scripts]
        return _template("page.html").render(
            title=self.title, tabs=tabs, charts=charts, scripts=texts, html_rows=html_rows
        )

    def _repr_html_(self) -> str:
        return _template("headline.html").render(page=self)


class Outcome(ABC):
    """Gives whatever has a `page` data frames and a view in notebooks. See `ProblemResult`."""

    @abstractmethod
    def page(self) -> Page:
        """Describes it.

        Returns:
            Its report, with the tables that are handed on.
        """

    def frames(self) -> dict[str, "DataFrame"]:
        """Converts its tables. This needs the extra `frames`.

        Returns:
            A pandas data frame for each, by name.
        """
        return {name: sheet.frame() for name, sheet in self.page().sheets.items()}

    def _repr_html_(self) -> str:
        return self.page()._repr_html_()


class ProblemResult(BaseResult, Outcome):
    """The base of every problem's result. A subclass has `status`, `cost`, `bound` and `page`.

    `cost` is the objective and `bound` is proven, each in the problem's own sense or `None`.
    """


@cache
def _template(name: str) -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("decomp.report", ".")
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    ).get_template(name)


def _amount(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 100 else f"{value:.6g}"
