// Draws the page's charts with Plotly. Each colour comes with a pattern or a dash of its own.
"use strict";

const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#777777"];
const PATTERNS = ["", "/", ".", "x", "|", "\\", "-"];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const ROW_HEIGHT = 18;
const ROWS_A_PAGE = 40; // Plotly takes about a millisecond a bar

const nth = (list, index) => list[index % list.length];
const distinct = (values) => [...new Set(values)];
// Plotly reads tags in text.
const plain = (text) =>
  typeof text === "string" ? text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`) : text;

function clock(seconds) {
  const minutes = Math.floor(Math.abs(seconds) / 60);
  const digits = `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
  return seconds < 0 ? `-${digits}` : digits;
}

function extent(values) {
  const known = values.filter((value) => value !== null);
  return [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), -Infinity)];
}

function clockAxis(times) {
  const [first, last] = extent(times);
  const step = [60, 300, 600, 1800, 3600].find((size) => last - first <= 26 * size) ?? 21600;
  const tickvals = [];
  for (let tick = Math.floor(first / step) * step; tick <= last; tick += step) tickvals.push(tick);
  return { tickvals, ticktext: tickvals.map(clock) };
}

function draw(element, traces, layout) {
  const common = {
    height: 340,
    margin: { l: 60, r: 10, t: 50, b: 45 },
    legend: { orientation: "h", yref: "container", y: 1, yanchor: "top" },
    hovermode: "closest",
  };
  const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  const config = { responsive: true, displaylogo: false, modeBarButtons: buttons };
  return Plotly.react(element, traces, { ...common, ...layout }, config);
}

function menu(parent, name, values, onchange) {
  const label = parent.appendChild(document.createElement("label"));
  const select = document.createElement("select");
  label.append(`${name} `, select);
  for (const value of ["all", ...values]) select.add(new Option(value));
  select.onchange = onchange;
  return () => values[select.selectedIndex - 1];
}

// A kind of bar looks the same in all charts.
const styles = new Map();

function gantt(element, chart) {
  const bars = chart.bars.map(([row, start, end, kind, text, tags]) => ({ row, start, end, kind, text, tags }));
  const kinds = distinct(bars.map((bar) => bar.kind));
  const filters = distinct(bars.flatMap((bar) => Object.keys(bar.tags))).map((tag) => {
    const values = distinct(bars.map((bar) => bar.tags[tag]).filter(Boolean));
    values.sort(new Intl.Collator(undefined, { numeric: true }).compare);
    return [tag, menu(element, tag, values, () => update(true))];
  });
  const pager = element.appendChild(document.createElement("label"));
  const pages = document.createElement("select");
  pager.append("rows ", pages);
  pages.onchange = () => update(false);
  const frame = element.appendChild(document.createElement("div"));
  const plot = frame.appendChild(document.createElement("div"));
  frame.className = "scroll";

  // A filter keeps whole rows, and fades their bars that belong elsewhere.
  function update(isNewFilter) {
    const chosen = filters.map(([tag, value]) => [tag, value()]).filter(([, value]) => value);
    const matches = (bar) => chosen.every(([tag, value]) => bar.tags[tag] === value);
    const matching = distinct(bars.filter(matches).map((bar) => bar.row));
    if (isNewFilter) {
      pages.replaceChildren();
      for (let first = 0; first < matching.length; first += ROWS_A_PAGE) {
        const last = Math.min(first + ROWS_A_PAGE, matching.length) - 1;
        pages.add(new Option(`${matching[first]} to ${matching[last]}`, first));
      }
      pager.hidden = pages.length < 2;
    }
    const names = matching.slice(Number(pages.value), Number(pages.value) + ROWS_A_PAGE);
    const rows = new Map(names.map((name, index) => [name, index]));
    const traces = kinds.map((kind) => {
      const index = styles.get(kind) ?? styles.set(kind, styles.size).get(kind);
      const own = bars.filter((bar) => bar.kind === kind && rows.has(bar.row));
      const pattern = { shape: nth(PATTERNS, index), size: 4, fillmode: "overlay" };
      return {
        type: "bar",
        orientation: "h",
        name: plain(kind),
        y: own.map((bar) => rows.get(bar.row)),
        base: own.map((bar) => bar.start),
        x: own.map((bar) => bar.end - bar.start),
        width: 0.75,
        hovertext: own.map((bar) => plain(`${bar.row}, ${clock(bar.start)} to ${clock(bar.end)}: ${bar.text || kind}`)),
        hoverinfo: "text",
        marker: {
          color: nth(COLOURS, index),
          opacity: chosen.length ? own.map((bar) => (matches(bar) ? 1 : 0.3)) : 1,
          line: { color: "white", width: 0.5 },
          pattern,
        },
      };
    });
    return draw(plot, traces, {
      height: 90 + ROW_HEIGHT * names.length,
      margin: { l: 60, r: 10, t: 60, b: 30 },
      barmode: "overlay",
      showlegend: true,
      xaxis: { ...clockAxis(bars.flatMap((bar) => [bar.start, bar.end])), side: "top", showgrid: true },
      yaxis: {
        tickvals: [...rows.values()],
        ticktext: names.map(plain),
        range: [names.length - 0.5, -0.5],
        zeroline: false,
        showgrid: false,
        automargin: true,
      },
    });
  }
  return update(true);
}

function network(element, chart) {
  const places = new Map(chart.places);
  const routes = new Map(chart.routes);
  const along = (names) => ({
    x: names.map((name) => places.get(name)[0]),
    y: names.map((name) => places.get(name)[1]),
  });
  const heaviest = extent(chart.links.map((link) => link[2]))[1] || 1;
  const classes = new Map();
  for (const [from, to, weight] of chart.links) {
    const width = weight ? Math.ceil((12 * weight) / heaviest) : 0;
    const line = width ? { width, color: COLOURS[0] } : { width: 1, color: "#aaa", dash: "dot" };
    if (!classes.has(width)) classes.set(width, { mode: "lines", hoverinfo: "skip", line, x: [], y: [] });
    for (const axis of "xy") classes.get(width)[axis].push(...along([from, to])[axis], null);
  }
  const middle = (axis) => chart.links.map(([from, to]) => (places.get(from)[axis] + places.get(to)[axis]) / 2);
  const names = [...places.keys()];
  const fixed = [
    { mode: "markers", x: middle(0), y: middle(1), opacity: 0, hoverinfo: "text", hovertext: chart.links.map((link) => plain(link[3])) },
    {
      ...along(names),
      mode: names.length > 60 ? "markers" : "markers+text",
      text: names.map(plain),
      textposition: "top right",
      hoverinfo: "text",
      marker: { color: "white", size: 9, line: { color: "black", width: 1.5 } },
    },
  ];
  const chosen = menu(element, "line", [...routes.keys()], update);
  const plot = element.appendChild(document.createElement("div"));

  function update() {
    const line = { color: COLOURS[1], width: 5, dash: "dot" };
    const route = { ...along(routes.get(chosen()) ?? []), mode: "lines", hoverinfo: "skip", line };
    const axes = { xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" } };
    const margin = { l: 0, r: 0, t: 10, b: 0 };
    return draw(plot, [...classes.values(), route, ...fixed], { height: 620, margin, showlegend: false, ...axes });
  }
  return update();
}

function series(element, chart) {
  const traces = chart.series.map(([name, [x, y]], index) => ({
    name: plain(name),
    x: x.map(plain),
    y: y.map(plain),
    ...(chart.clock && { hovertext: x.map(clock), hoverinfo: "text+y+name" }),
    ...(chart.type === "bars"
      ? { type: "bar", marker: { color: nth(COLOURS, index), pattern: { shape: nth(PATTERNS, index), fillmode: "overlay" } } }
      : {
          mode: x.length > 2 ? "lines" : "lines+markers",
          line: { color: nth(COLOURS, index), dash: nth(DASHES, index), shape: chart.type === "steps" ? "hv" : "linear" },
        }),
  }));
  const [xaxis, yaxis] = chart.axes.map((text) => ({ title: { text: plain(text) }, automargin: true }));
  const height = Math.max(340, 140 + ROW_HEIGHT * chart.ticks.length);
  if (chart.clock) Object.assign(xaxis, clockAxis(traces.flatMap((trace) => trace.x)));
  if (traces.some((trace) => typeof trace.x[0] === "string")) xaxis.type = "category";
  if (chart.ticks.length) {
    yaxis.tickvals = chart.ticks.map(([value]) => value);
    yaxis.ticktext = chart.ticks.map(([, text]) => plain(text));
  }
  if (chart.settling) {
    // The first values are far off, and would flatten the rest.
    const [low, high] = extent(traces.flatMap((trace) => trace.y.slice(trace.y.length >> 1)));
    const margin = Math.max(high - low, 0.01 * Math.abs(high)) || 1;
    yaxis.range = [low - margin, high + 2 * margin];
  }
  return draw(element, traces, { xaxis, yaxis, height, showlegend: traces.length > 1 });
}

(async () => {
  const charts = JSON.parse(document.getElementById("charts").textContent);
  for (const [index, element] of document.querySelectorAll(".chart").entries()) {
    await ({ gantt, network }[charts[index].type] ?? series)(element, charts[index]);
    await new Promise((resolve) => setTimeout(resolve));
  }
  document.body.dataset.drawn = Math.round(performance.now());
})();
