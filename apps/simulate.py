from workbench.app.shell import app

app("simulate").servable()
