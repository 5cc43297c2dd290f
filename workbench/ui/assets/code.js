export function render({model}) {
  const code = document.createElement("pre")
  const button = Object.assign(document.createElement("button"), {className: "copy"})
  const show = () => {
    code.textContent = model.code
    button.textContent = "Copy"
  }
  model.on("code", show)
  show()
  button.addEventListener("click", async () => {
    if (navigator.clipboard) {
      await navigator.clipboard.writeText(model.code)
    } else {
      // A page served to the lab over plain HTTP has no clipboard API.
      getSelection().selectAllChildren(code)
      document.execCommand("copy")
    }
    button.textContent = "Copied"
  })
  const box = document.createElement("div")
  box.append(code, button)
  return box
}
