// The page links. Following one swaps the page in place, so nothing is loaded twice; the address and Back still work.
export function render({model, view}) {
  const keep = (cookie) => { document.cookie = `${cookie}; path=/; SameSite=Lax; max-age=${365 * 86400}` }
  keep(model.visitor_cookie)
  model.on("theme_cookie", () => keep(model.theme_cookie))
  const base = location.pathname.replace(/[^/]*$/, "")
  const routeOf = (path) => (path.startsWith(base) ? path.slice(base.length) : null)
  const isPage = (route) => Object.hasOwn(model.pages, route)

  const nav = document.createElement("nav")
  const links = Object.entries(model.pages).map(([route, title]) => {
    const link = Object.assign(document.createElement("a"), {href: base + route, textContent: title})
    const name = model.groups[route]
    if (name && nav.lastElementChild?.dataset.name !== name) {
      const group = Object.assign(document.createElement("div"), {role: "group", ariaLabel: name})
      group.dataset.name = name
      nav.append(group)
    }
    (name ? nav.lastElementChild : nav).append(link)
    return [route, link]
  })
  if (model.user) {
    nav.append(Object.assign(document.createElement("a"), {href: `${base}logout`, textContent: "Log out", title: model.user}))
    // Log out in another tab closes this one's socket. Without a login, the server redirects every request.
    view.model.document.on_event("connection_lost", async () => {
      const answer = await fetch(`${base}studies/metadata`, {redirect: "manual", cache: "no-store"}).catch(() => null)
      if (answer?.type === "opaqueredirect") location.replace(`${base}logout`)
    })
  }
  model.on("study", () => history.replaceState(null, "", `${location.pathname}?study=${model.study}`))
  model.on("reloads", () => location.reload())
  const mark = () => {
    for (const [route, link] of links) {
      route === model.route ? link.setAttribute("aria-current", "page") : link.removeAttribute("aria-current")
    }
    document.title = `${model.pages[model.route]} · Battery Workbench`
  }
  model.on("route", mark)
  mark()

  document.addEventListener("click", (event) => {
    const link = event.composedPath().find((node) => node.tagName === "A")
    const plainClick = !(event.ctrlKey || event.metaKey || event.shiftKey)
    // A link to a study loads the app afresh.
    if (link && plainClick && !link.search && link.origin === location.origin && isPage(routeOf(link.pathname))) {
      event.preventDefault()
      history.pushState(null, "", link.pathname + location.search)
      model.route = routeOf(link.pathname)
    }
  })
  window.addEventListener("popstate", () => {
    model.route = isPage(routeOf(location.pathname)) ? routeOf(location.pathname) : ""
  })
  return nav
}
