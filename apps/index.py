from workbench.app.shell import app

app("").servable()
