from workbench.app.shell import app

app("cell").servable()
