// Sends files a chunk at a time, waiting for each to be taken, so that progress is true and the socket stays free.
const CHUNK_BYTES = 4 * 1024 * 1024
const INVITATION = "Drop files here, or browse"

export function render({model}) {
  const zone = Object.assign(document.createElement("label"), {className: "drop"})
  const input = Object.assign(document.createElement("input"), {type: "file", multiple: true})
  const words = Object.assign(document.createElement("span"), {textContent: INVITATION})
  zone.append(input, words)

  let taken = null
  model.on("msg:custom", (answer) => taken?.(answer))
  const send = (message) => new Promise((resolve) => {
    taken = resolve
    model.send_msg(message)
  })

  const upload = async (dropped) => {
    const large = dropped.find((file) => file.size > model.most_bytes)
    const files = dropped.filter((file) => file.size <= model.most_bytes)
    const total = files.reduce((sum, file) => sum + file.size, 0)
    let sent = 0
    let trouble = large && `${large.name} is over the limit of ${model.most_bytes / 2 ** 30} GiB. Export the test in parts.`
    for (const file of files) {
      try {
        let start = 0
        do {
          words.textContent = `Uploading, ${Math.round((100 * sent) / (total || 1))} %`
          const data = await file.slice(start, start + CHUNK_BYTES).arrayBuffer()
          const answer = await send({name: file.name, start, size: file.size, data: data.byteLength ? data : null})
          if (answer.trouble) {
            trouble = answer.trouble
            break
          }
          start += CHUNK_BYTES
          sent += data.byteLength
        } while (start < file.size)
      } catch {
        trouble = `Could not open ${file.name}. If it is a folder, drop the files in it.`
      }
    }
    const last = await send({finished: true})
    trouble ||= last.trouble
    words.textContent = trouble || INVITATION
    zone.classList.toggle("failed", Boolean(trouble))
  }
  let queue = Promise.resolve()
  const accept = (list) => {
    const files = [...list]
    queue = queue.then(() => upload(files))
  }

  input.addEventListener("change", () => {
    accept(input.files)
    input.value = ""
  })
  zone.addEventListener("dragover", () => zone.classList.add("over"))
  zone.addEventListener("dragleave", () => zone.classList.remove("over"))
  // A drop anywhere on the page counts: otherwise a near miss makes the browser leave the app for the file.
  document.addEventListener("dragover", (event) => event.preventDefault())
  document.addEventListener("drop", (event) => {
    event.preventDefault()
    zone.classList.remove("over")
    if (event.dataTransfer.files.length && zone.offsetParent) accept(event.dataTransfer.files)
  })
  return zone
}
