// Draws the JSON beside this script with the Plotly that MultiQC bundles: a trace for each group
// in each view, and a button for each way to colour the cells.
((root) => {
  const { cells, views, colourings } = JSON.parse(root.querySelector("script").textContent);
  // Plotly reads some HTML in its text.
  const plain = (text) => text.replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);
  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  const size = Math.max(3.5, Math.min(9, 130 / Math.sqrt(cells.length)));
  const everyCell = cells.map((_, row) => row);
  const valueOf = (by, row) =>
    by.codes ? plain(by.texts[by.textOf[row]]) : by.values[row].toLocaleString("en");
  const hover = everyCell.map((row) =>
    [`<b>${plain(cells[row])}</b>`, ...colourings.map((by) => `${by.title}: ${valueOf(by, row)}`)]
      .join("<br>"),
  );

  function trace(v, rows, marker, more) {
    return {
      type: "scatter",
      mode: "markers",
      xaxis: `x${v ? v + 1 : ""}`,
      yaxis: `y${v ? v + 1 : ""}`,
      x: rows.map((row) => views[v].x[row]),
      y: rows.map((row) => views[v].y[row]),
      hovertext: rows.map((row) => hover[row]),
      hoverinfo: "text",
      marker: { size, opacity: 0.9, ...marker },
      ...more,
    };
  }

  function byGroup(by, v) {
    return by.names.map((name, code) => {
      const rows = everyCell.filter((row) => by.codes[row] === code);
      const legend = { name: plain(name), legendgroup: `${code}`, showlegend: v === 0 };
      return trace(v, rows, { color: by.colours[code] }, legend);
    });
  }

  function byNumber(by, v) {
    const place = by.log ? (value) => Math.log10(Math.max(value, by.low)) : (value) => value;
    const colorbar = { title: { text: by.title }, thickness: 14, len: 0.7, outlinewidth: 0 };
    if (by.log) {
      const ticks = [0, 1, 2, 3, 4].map((n) => by.low * (by.high / by.low) ** (n / 4));
      colorbar.tickvals = ticks.map(place);
      colorbar.ticktext = ticks.map((tick) => (+tick.toPrecision(2)).toLocaleString("en"));
    }
    const range = { cmin: place(by.low), cmax: place(by.high) };
    const marker = { color: by.values.map(place), colorscale: by.scale, showscale: !v, colorbar };
    return [trace(v, everyCell, { ...marker, ...range }, { showlegend: false })];
  }

  function layout() {
    const { color, fontFamily } = getComputedStyle(root);
    const faint = "rgba(128,128,128,0.18)";
    const made = {
      height: 390,
      margin: { l: 60, r: 170, t: 40, b: 50 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      font: { color, family: fontFamily },
      hovermode: "closest",
      hoverlabel: { align: "left" },
      legend: { itemsizing: "constant", tracegroupgap: 0 },
      modebar: { bgcolor: "rgba(0,0,0,0)", color: "#999", activecolor: color },
      uirevision: "kept",
      annotations: [],
    };
    views.forEach((view, v) => {
      const n = v ? v + 1 : "";
      const width = (1 + 0.09) / views.length;
      const domain = [v * width, (v + 1) * width - 0.09];
      const axis = (text) => ({
        title: { text, standoff: 8 },
        showgrid: view.scaled,
        showticklabels: view.scaled,
        zeroline: false,
        showline: true,
        mirror: true,
        linecolor: "rgba(128,128,128,0.4)",
        gridcolor: faint,
      });
      made[`xaxis${n}`] = { ...axis(view.xTitle), domain, anchor: `y${n}` };
      made[`yaxis${n}`] = { ...axis(view.yTitle), anchor: `x${n}` };
      const corner = { xref: "paper", yref: "paper", xanchor: "left", yanchor: "bottom" };
      const text = `<b>${view.title}</b>`;
      made.annotations.push({ text, x: domain[0], y: 1, showarrow: false, ...corner });
    });
    return made;
  }

  document.addEventListener("DOMContentLoaded", () => {
    if (!window.Plotly) {
      add(root, "p", { textContent: "This report has no interactive plots. See the plots folder." });
      return;
    }
    const bar = add(root, "div", { className: "d-print-none" });
    add(bar, "span", { textContent: "Colour by", className: "me-2" });
    const group = add(bar, "div", { className: "btn-group btn-group-sm flex-wrap" });
    const plot = add(root, "div", {});
    plot.style.maxWidth = views.length > 1 ? "84rem" : "52rem";
    let chosen = colourings[0];
    const draw = () => {
      colourings.forEach((by, n) => {
        group.children[n].classList.toggle("active", by === chosen);
        group.children[n].setAttribute("aria-pressed", by === chosen);
      });
      const traces = views.flatMap((_, v) => (chosen.codes ? byGroup : byNumber)(chosen, v));
      const unused = ["select2d", "lasso2d", "autoScale2d"];
      const config = { displaylogo: false, modeBarButtonsToRemove: unused };
      const made = layout();
      made.legend.uirevision = chosen.title;
      Plotly.react(plot, traces, made, config);
    };
    for (const by of colourings) {
      const look = { type: "button", className: "btn btn-outline-secondary btn-sm" };
      add(group, "button", { ...look, textContent: by.title }).onclick = () => {
        chosen = by;
        draw();
      };
    }
    new MutationObserver(draw).observe(document.documentElement, {
      attributeFilter: ["data-bs-theme"],
    });
    draw();
    new ResizeObserver(() => plot.offsetWidth && Plotly.Plots.resize(plot)).observe(root);
  });
})(document.currentScript.parentElement);
