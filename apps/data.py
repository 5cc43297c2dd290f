from workbench.app.shell import app

app("data").servable()
