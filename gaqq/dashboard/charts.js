// Gives every chart buttons that save it as SVG or PNG: 16:9, with large dark lettering on white,
// whatever the page's size and theme. It runs in the browser, so it costs the server nothing.
// It also spares each chart a second drawing.
(() => {
  if (window.gaqqDownloads) return;
  window.gaqqDownloads = true;

  const SLIDE = { width: 960, height: 540 };
  const PNG_SCALE = 3;
  const LETTERING = 1.2;
  const BORDER = 26;

  function enlarge(part) {
    for (const [key, value] of Object.entries(part)) {
      if (!value || typeof value !== "object") continue;
      if (key.endsWith("font") && typeof value.size === "number") value.size *= LETTERING;
      else enlarge(value);
    }
  }

  function save(chart, format) {
    const plot = chart.querySelector(".js-plotly-plot");
    const layout = JSON.parse(JSON.stringify(plot.layout));
    delete layout.template; // the page's theme, which may be dark
    enlarge(layout);
    layout.font = { ...layout.font, family: "Arial, Helvetica, sans-serif", color: "#222" };
    layout.paper_bgcolor = layout.plot_bgcolor = "white";
    const margin = { pad: 4 };
    for (const side of "lrtb") margin[side] = BORDER + LETTERING * (layout.margin?.[side] ?? 10);
    layout.margin = margin;
    if (layout.title?.text) Object.assign(layout.title, { y: 0.93, pad: { l: BORDER } });
    const name = chart.getAttribute("aria-label") || "chart";
    const filename = name.toLowerCase().replaceAll("δ", "delta").replace(/[^\p{L}\p{N}]+/gu, "-");
    const scale = format === "png" ? PNG_SCALE : 1;
    window.Plotly.downloadImage({ data: plot.data, layout }, { ...SLIDE, format, filename, scale });
  }

  function addButtons() {
    for (const chart of document.querySelectorAll("[data-testid=stPlotlyChart]")) {
      if (chart.querySelector(".chart-downloads") || !chart.querySelector(".js-plotly-plot")) continue;
      const bar = chart.appendChild(document.createElement("div"));
      bar.className = "chart-downloads";
      for (const format of ["svg", "png"]) {
        const button = bar.appendChild(document.createElement("button"));
        button.textContent = format.toUpperCase();
        button.title = `Download this chart as ${format.toUpperCase()}, sized for a slide`;
        button.onclick = () => save(chart, format);
      }
    }
  }

  // Streamlit hands plotly each new chart twice: first without a width, then with one and with a copy
  // of the theme. Plotly would draw it again for either difference, so hide both.
  function drawOnce() {
    const react = window.Plotly?.react;
    if (!react || react.drawsOnce) return;
    window.Plotly.react = (plot, figure, ...rest) => {
      const [frame, layout] = [plot.closest?.("[data-testid=stPlotlyChart]"), figure?.layout];
      if (frame?.offsetWidth && layout) {
        layout.width ??= frame.getBoundingClientRect().width;
        const drawn = plot.layout;
        if (drawn && JSON.stringify(drawn.template) === JSON.stringify(layout.template)) {
          // The title too, which the theme makes bold again, and the axes, which hold the drawn ranges.
          for (const key in drawn) if (/^(template|title|[xy]axis)/.test(key)) layout[key] = drawn[key];
        }
      }
      return react(plot, figure, ...rest);
    };
    window.Plotly.react.drawsOnce = true;
  }

  setInterval(() => {
    drawOnce(); // plotly arrives with the first chart
    addButtons(); // charts come and go with every run of a page
  }, 250);
})();
