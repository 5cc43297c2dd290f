// Plotly is 5 MB, so it is fetched (from this server) only when a surface is first drawn.
function plotly(address) {
  window.workbenchPlotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), {src: address, onerror: reject})
    script.onload = () => resolve(window.Plotly)
    document.head.append(script)
  })
  return window.workbenchPlotly
}

export function render({model}) {
  const box = document.createElement("div")
  const draw = async () => {
    if (!model.figure || !box.clientWidth) return
    const library = await plotly(model.address)
    const {data, layout, config} = JSON.parse(model.figure)
    library.react(box, data, {...layout, width: box.clientWidth}, config)
  }
  model.on("figure", draw)
  new ResizeObserver(draw).observe(box)
  return box
}
